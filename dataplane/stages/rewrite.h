/* The fifth stage: decrements the TTL and writes the next link header, or finds the exception. */
#ifndef SF_DATAPLANE_STAGES_REWRITE_H
#define SF_DATAPLANE_STAGES_REWRITE_H

#include "dataplane/exception.h"
#include "dataplane/stages/irregular.h"

static inline void sf_decrement_ttl(const struct sf_metadata *meta, size_t i)
{
    sf_store32((uint8_t *)meta->headers[i] + meta->ttl_offsets[i], meta->ttl_words[i]);
}

/* The type stays where it is, before the IP header, and the rest is written up to it. Returns the
 * bytes by which the frame now starts earlier. */
static inline ptrdiff_t sf_rewrite_headers(const struct sf_metadata *meta, size_t i,
                                           const struct sf_port *port)
{
    uint8_t *ip = meta->headers[i], *frame = ip - port->header.size;
    uint64_t start = meta->adjacencies[i] ^ port->header.start, end = port->header.end;
    sf_decrement_ttl(meta, i);
    sf_store64(ip - sizeof(rte_be16_t) - sizeof(end), end);
    sf_store64(frame, start);
    return (uint8_t *)meta->frames[i] - frame;
}

static inline void sf_grow(struct rte_mbuf *packet, ptrdiff_t growth)
{
    packet->data_off -= growth;
    packet->data_len += growth;
    packet->pkt_len += growth;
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
            sf_grow(burst->packets[i],
                    sf_rewrite_headers(meta, i, &forwarding->ports[outcome.egress]));
            burst->leaving |= sf_packet_bit(i);
            burst->tx_devices |= burst->exits[i] = forwarding->ports[outcome.egress].device_bit;
        } else if (outcome.reason == SF_REASON_NO_NEIGHBOR ||
                   outcome.reason == SF_REASON_FRAGMENT) {
            sf_decrement_ttl(meta, i);
        }
    }
}

static inline void sf_rewrite(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                              const struct sf_metadata *meta)
{
    sf_packet_set passed = meta->ipv4 | meta->ipv6, exceptions = 0;
    uint32_t tx_devices = 0;
    ptrdiff_t growths[SF_BURST_SIZE], resized = 0;
    SF_FOR_EACH_BIT(i, passed) {
        size_t number = sf_adjacency_port_to_send_by(meta->adjacencies[i]);
        if (unlikely(number >= SF_MAX_PORTS ||
                     meta->lengths[i] > sf_port_usable_mtu(&forwarding->ports[number]))) {
            exceptions |= sf_packet_bit(i);
            continue;
        }
        tx_devices |= burst->exits[i] = forwarding->ports[number].device_bit;
        resized |= growths[i] = sf_rewrite_headers(meta, i, &forwarding->ports[number]);
        burst->outcomes[i].egress = number;
    }
    burst->leaving = passed & ~exceptions;
    burst->tx_devices = tx_devices;
    if (resized)
        SF_FOR_EACH_BIT(i, passed & ~exceptions)
            sf_grow(burst->packets[i], growths[i]);
    if (unlikely(exceptions))
        sf_handle_exceptions(forwarding, burst, meta, exceptions);
    /* An exception may have lost its trailer. */
    if (unlikely(meta->irregular | exceptions))
        sf_pad_frames(burst, meta->irregular | exceptions);
}

#endif
