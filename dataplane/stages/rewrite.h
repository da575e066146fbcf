/* The fifth stage: decrements the TTL and writes the next link header, or finds the exception. */
#ifndef SF_DATAPLANE_STAGES_REWRITE_H
#define SF_DATAPLANE_STAGES_REWRITE_H

#include "dataplane/exception.h"
#include "dataplane/stages/irregular.h"

static inline void sf_decrement_ttl(const struct sf_metadata *meta, size_t i)
{
    sf_store32((uint8_t *)meta->headers[i] + meta->ttl_offsets[i], meta->ttl_words[i]);
}

/* The bytes by which a frame starts earlier once it has the port's link header. */
static inline ptrdiff_t sf_growth(const struct sf_metadata *meta, size_t i,
                                  const struct sf_port *port)
{
    return (uint8_t *)meta->frames[i] - ((uint8_t *)meta->headers[i] - port->header.size);
}

/* The type stays where it is, before the IP header, and the rest is written up to it. Returns the
 * frame's growth. */
static inline ptrdiff_t sf_rewrite_headers(const struct sf_metadata *meta, size_t i,
                                           const struct sf_port *port)
{
    uint8_t *ip = meta->headers[i], *frame = ip - port->header.size;
    uint64_t start = meta->adjacencies[i] ^ port->header.start, end = port->header.end;
    ptrdiff_t growth = sf_growth(meta, i, port);
    sf_decrement_ttl(meta, i);
    sf_store64(ip - sizeof(rte_be16_t) - sizeof(end), end);
    sf_store64(frame, start);
    return growth;
}

static inline void sf_grow(struct sf_burst *burst, size_t i, ptrdiff_t growth)
{
    struct rte_mbuf *packet = burst->packets[i];
    packet->data_off -= growth;
    packet->data_len += growth;
    burst->tx_sizes[i] = packet->pkt_len += growth;
}

static __rte_noinline void sf_handle_exceptions(const struct sf_forwarding *forwarding,
                                                struct sf_burst *burst,
                                                const struct sf_metadata *meta,
                                                sf_packet_set packets)
{
    SF_FOR_EACH_BIT(i, packets) {
        struct sf_outcome outcome = burst->outcomes[i] =
            sf_exception(forwarding, burst->packets[i], meta->headers[i], meta->adjacencies[i],
                         burst->outcomes[i].reason);
        /* A replay has no control thread to fragment for it, and sends the packet whole. */
        if (outcome.reason == SF_REASON_FORWARD ||
            (outcome.reason == SF_REASON_FRAGMENT && burst->is_replay)) {
            sf_grow(burst, i, sf_rewrite_headers(meta, i, &forwarding->ports[outcome.egress]));
            burst->leaving |= sf_packet_bit(i);
            burst->tx_devices |= burst->exits[i] = forwarding->ports[outcome.egress].device_bit;
        } else if (outcome.reason == SF_REASON_NO_NEIGHBOR ||
                   outcome.reason == SF_REASON_FRAGMENT) {
            sf_decrement_ttl(meta, i);
        }
    }
}

/* What the usual packets of a burst have needed so far. */
struct sf_rewriting {
    sf_packet_set exceptions;
    uint32_t tx_devices;
    ptrdiff_t resized; /* their growths, ORed together */
};

static inline void sf_rewrite_packet(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                                     const struct sf_metadata *meta, size_t i,
                                     struct sf_rewriting *so_far)
{
    /* NOLINTNEXTLINE(clang-analyzer-core.CallAndMessage): what passed has been looked up. */
    size_t number = sf_adjacency_port_to_send_by(meta->adjacencies[i]);
    if (unlikely(number >= SF_MAX_PORTS ||
                 meta->lengths[i] > sf_port_usable_mtu(&forwarding->ports[number]))) {
        so_far->exceptions |= sf_packet_bit(i);
        return;
    }
    so_far->tx_devices |= burst->exits[i] = forwarding->ports[number].device_bit;
    so_far->resized |= sf_rewrite_headers(meta, i, &forwarding->ports[number]);
    burst->outcomes[i].egress = number;
}

/* Not inlined: among the other stages, its loop keeps its sums on the stack. */
static __rte_noinline void sf_rewrite(const struct sf_forwarding *forwarding,
                                      struct sf_burst *burst, const struct sf_metadata *meta)
{
    const sf_packet_set passed = meta->ipv4 | meta->ipv6;
    struct sf_rewriting done = {};
    SF_FOR_EACH_PACKET(i, passed, sf_rewrite_packet(forwarding, burst, meta, i, &done));
    const sf_packet_set exceptions = done.exceptions;
    burst->leaving = passed & ~exceptions;
    burst->tx_devices = done.tx_devices;
    if (done.resized)
        SF_FOR_EACH_BIT(i, passed & ~exceptions)
            sf_grow(burst, i, sf_growth(meta, i, &forwarding->ports[burst->outcomes[i].egress]));
    if (unlikely(exceptions))
        sf_handle_exceptions(forwarding, burst, meta, exceptions);
    /* An exception may have lost its trailer. */
    if (unlikely(meta->irregular | exceptions))
        sf_pad_frames(burst, meta->irregular | exceptions);
}

#endif
