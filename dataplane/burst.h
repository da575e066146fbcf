/* The packets of one receive call, and what is known of each. */
#ifndef SF_BURST_H
#define SF_BURST_H

#include <rte_mbuf.h>

#include "dataplane/forwarding.h"
#include "dataplane/verdict.h"

#define SF_BURST_SIZE 32

/* A packet is one mbuf. Its `pkt_len` is the length on the wire; its `data_len` is less only in a
 * replay, for a packet that the capture cut short. */
struct sf_burst {
    const struct sf_device *device; /* NULL in a replay, where `mbuf->port` is the ingress port */
    bool repair_checksums;
    unsigned count;
    struct rte_mbuf *packets[SF_BURST_SIZE];
    uint16_t ingress[SF_BURST_SIZE];
    struct sf_fate fates[SF_BURST_SIZE];
};

/* Those of a burst's packets that are of one family and have passed their checks. */
struct sf_lookups {
    struct sf_ethernet *frames[SF_BURST_SIZE];
    uint32_t lengths[SF_BURST_SIZE]; /* of the payloads */
    uint16_t hops[SF_BURST_SIZE];
    uint8_t positions[SF_BURST_SIZE];
};

/* Whether every packet is simply to be sent by one port. Such a burst is handled as a whole. */
static inline bool sf_burst_goes_one_way(const struct sf_burst *burst)
{
    const struct sf_fate *fates = burst->fates;
    return fates->verdict == SF_FORWARD && fates->errand == SF_NO_ERRAND &&
           memcmp(fates, fates + 1, (burst->count - 1) * sizeof(*fates)) == 0;
}

static inline bool sf_burst_came_one_way(const struct sf_burst *burst)
{
    return memcmp(burst->ingress, burst->ingress + 1, (burst->count - 1) * sizeof(uint16_t)) == 0;
}

static inline struct sf_ethernet *sf_ethernet_of(const struct rte_mbuf *packet)
{
    return rte_pktmbuf_mtod(packet, struct sf_ethernet *);
}

/* These hold once the link step has taken off any VLAN tags. */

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
