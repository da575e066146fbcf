/* The packets of one receive call, and what is known of each. */
#ifndef SF_DATAPLANE_BURST_H
#define SF_DATAPLANE_BURST_H

#include <rte_mbuf.h>

#include "dataplane/bits.h"
#include "dataplane/forwarding.h"
#include "dataplane/outcome.h"

#define SF_BURST_SIZE 64

/* Some of a burst's packets: a bit for each, by its position. */
typedef uint64_t sf_packet_set;

/* The pipeline may read this far from a frame's start, however short it is. */
#define SF_READ_AHEAD 96

struct sf_mfib_entry;

/* A packet's `pkt_len` is its length on the wire. Its `data_len` is less if a capture cut it short,
 * or if its driver chained more segments to it. The stages read only the first segment. */
struct sf_burst {
    /* Replayed packets were captured on another network, so their MAC addresses and tags are not
     * checked, and `mbuf->port` is their ingress port. They change no state, and none is punted. */
    bool is_replay;
    const struct sf_device *device; /* that received a live burst */
    bool repair_checksums;
    bool had_chains; /* set by the pipeline if a packet came in several segments; never cleared */
    unsigned count;
    sf_packet_set leaving;    /* the packets that are ready for the wire, or have gone there */
    uint32_t tx_devices;      /* the device bits of their ports */
    sf_packet_set matched;    /* the multicast packets that have an entry in the MFIB */
    sf_packet_set replicated; /* those of them that cross; they are not `leaving`, but wait */
    alignas(64) struct rte_mbuf *packets[SF_BURST_SIZE];
    uint32_t ingress[SF_BURST_SIZE];
    struct sf_outcome outcomes[SF_BURST_SIZE];
    uint32_t exits[SF_BURST_SIZE]; /* for each of `leaving`, its bit of `tx_devices` */
    /* Each frame's bytes on the wire, with its tag and without the FCS, as it came and as it
     * leaves. They are counted when the mbufs are no longer ours to read. */
    uint32_t rx_sizes[SF_BURST_SIZE], tx_sizes[SF_BURST_SIZE];
    const struct sf_mfib_entry *entries[SF_BURST_SIZE]; /* for each of `matched` */
};

static inline sf_packet_set sf_packet_bit(size_t position)
{
    return (sf_packet_set)1 << position;
}

/* A burst is never empty. */
static inline sf_packet_set sf_burst_all(const struct sf_burst *burst)
{
    return ~(sf_packet_set)0 >> (SF_BURST_SIZE - burst->count);
}

/* As SF_FOR_EACH_BIT, for a short statement. The usual set, a whole burst, has no gaps, and
 * counting through it is faster than finding each bit. */
/* NOLINTBEGIN(bugprone-macro-parentheses): a name and a statement take none. */
#define SF_FOR_EACH_PACKET(index, set, statement)                                          \
    do {                                                                                   \
        const sf_packet_set index##_set = (set);                                           \
        const size_t index##_count = __builtin_popcountll(index##_set);                    \
        if (likely((index##_set & (index##_set + 1)) == 0))                                \
            _Pragma("GCC unroll 4") for (size_t index = 0; index < index##_count; index++) \
                statement;                                                                 \
        else                                                                               \
            SF_FOR_EACH_BIT(index, index##_set)                                            \
                statement;                                                                 \
    } while (0)
/* NOLINTEND(bugprone-macro-parentheses) */

static inline struct sf_ethernet *sf_ethernet_of(const struct rte_mbuf *packet)
{
    return rte_pktmbuf_mtod(packet, struct sf_ethernet *);
}

/* These hold for a frame without tags, such as one that was punted to the control thread. */

static inline void *sf_payload_of(const struct rte_mbuf *packet)
{
    return sf_ethernet_of(packet) + 1;
}

static inline unsigned sf_payload_readable(const struct rte_mbuf *packet)
{
    return packet->data_len - sizeof(struct sf_ethernet);
}

static inline unsigned sf_payload_length(const struct rte_mbuf *packet)
{
    return packet->pkt_len - sizeof(struct sf_ethernet);
}

#endif
