/* The fifth stage: readies each packet for its next link, unless something stands in its way. */
#ifndef SF_DATAPLANE_STAGES_REWRITE_H
#define SF_DATAPLANE_STAGES_REWRITE_H

#include "dataplane/exception.h"
#include "dataplane/stages/findings.h"

static inline void sf_age(const struct sf_findings *found, size_t i)
{
    sf_store32((uint8_t *)found->headers[i] + found->aged_offsets[i], found->aged_words[i]);
}

/* The type stays where it is, before the IP header, and the rest is written up to it. Returns the
 * bytes by which the frame now starts earlier. */
static inline ptrdiff_t sf_readdress(const struct sf_findings *found, size_t i,
                                     const struct sf_port *port)
{
    uint8_t *ip = found->headers[i], *frame = ip - port->header.size;
    uint64_t start = found->adjacencies[i] ^ port->header.start, end = port->header.end;
    sf_age(found, i);
    sf_store64(ip - sizeof(rte_be16_t) - sizeof(end), end);
    sf_store64(frame, start);
    return (uint8_t *)found->frames[i] - frame;
}

static inline void sf_grow(struct rte_mbuf *packet, ptrdiff_t growth)
{
    packet->data_off -= growth;
    packet->data_len += growth;
    packet->pkt_len += growth;
}

static __rte_noinline void sf_handle_exceptions(const struct sf_forwarding *forwarding,
                                                struct sf_burst *burst,
                                                const struct sf_findings *found, uint32_t packets)
{
    SF_FOR_EACH_BIT(i, packets) {
        struct sf_fate fate = burst->fates[i] =
            sf_exception(forwarding, burst->packets[i], found->headers[i], found->adjacencies[i],
                         burst->fates[i]);
        /* A replay has no control thread to fragment for it, and sends the packet whole. */
        if (fate.verdict == SF_FORWARD && (fate.errand == SF_NO_ERRAND || !burst->device)) {
            sf_grow(burst->packets[i], sf_readdress(found, i, &forwarding->ports[fate.egress]));
            burst->leaving |= 1U << i;
            burst->exits |= forwarding->ports[fate.egress].device_bit;
        } else if (fate.errand == SF_ERRAND_RESOLVE || fate.errand == SF_ERRAND_FRAGMENT) {
            sf_age(found, i);
        }
    }
}

static inline void sf_rewrite(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                              const struct sf_findings *found)
{
    uint32_t passed = found->ipv4 | found->ipv6, hindered = 0, exits = 0;
    ptrdiff_t growths[SF_BURST_SIZE], resized = 0;
    SF_FOR_EACH_BIT(i, passed) {
        size_t number = sf_adjacency_port_to_send_by(found->adjacencies[i]);
        if (unlikely(number >= SF_MAX_PORTS ||
                     found->needs[i] > sf_port_room(&forwarding->ports[number]))) {
            hindered |= 1U << i;
            continue;
        }
        exits |= forwarding->ports[number].device_bit;
        resized |= growths[i] = sf_readdress(found, i, &forwarding->ports[number]);
        burst->fates[i].egress = number;
    }
    burst->leaving = passed & ~hindered;
    burst->exits = exits;
    if (resized)
        SF_FOR_EACH_BIT(i, passed & ~hindered)
            sf_grow(burst->packets[i], growths[i]);
    if (unlikely(hindered))
        sf_handle_exceptions(forwarding, burst, found, hindered);
}

#endif
