/* Each step has an inline test for the plain packet, and a function named "fully" that judges any
 * packet. Lookups wait until the whole burst is checked, so that their cache misses overlap. */
#include "dataplane/pipeline.h"

#include <rte_prefetch.h>

#include "dataplane/egress.h"
#include "dataplane/ipv4_avx2.h"
#include "dataplane/ipv6.h"

/* Returns the packet's family, or SF_NO_FAMILY once its fate is settled. */
static __rte_noinline enum sf_family check_fully(const struct sf_forwarding *forwarding,
                                                 struct sf_burst *burst, size_t at)
{
    struct rte_mbuf *packet = burst->packets[at];
    struct sf_fate *fate = &burst->fates[at];
    *fate = sf_link_check_fully(burst->device, packet, &burst->ingress[at]);
    if (fate->verdict != SF_FORWARD)
        return SF_NO_FAMILY;
    bool is_ipv4 = sf_ethernet_of(packet)->type == SF_TYPE_IPV4;
    *fate = is_ipv4 ? sf_ipv4_check_fully(packet, burst->repair_checksums)
                    : sf_ipv6_check_fully(forwarding, packet, burst->device != NULL);
    if (fate->verdict != SF_FORWARD)
        return SF_NO_FAMILY;
    return is_ipv4 ? SF_IPV4 : SF_IPV6;
}

static __rte_always_inline enum sf_family plain_family(struct sf_link_filter filter,
                                                       const struct rte_mbuf *packet,
                                                       const struct sf_ethernet *frame)
{
    if (unlikely(!sf_link_is_plain(filter, packet, frame)))
        return SF_NO_FAMILY;
    if (likely(sf_ipv4_is_plain(packet, frame)))
        return SF_IPV4;
    return sf_ipv6_is_plain(packet, frame) ? SF_IPV6 : SF_NO_FAMILY;
}

static __rte_always_inline void enlist(struct sf_lookups *lookups, size_t count, size_t at,
                                       const struct rte_mbuf *packet, struct sf_ethernet *frame)
{
    lookups->lengths[count] = sf_payload_length(packet);
    lookups->frames[count] = frame;
    lookups->positions[count] = at;
}

static __rte_always_inline void follow_hops(struct sf_forwarding *forwarding,
                                            struct sf_burst *burst,
                                            const struct sf_lookups *lookups, size_t count,
                                            enum sf_family family)
{
    for (size_t i = 0; i < count; i++) {
        size_t at = lookups->positions[i];
        sf_adjacency adjacency = sf_adjacency_read(&forwarding->hops[lookups->hops[i]]);
        if (likely(sf_egress_plainly(forwarding, lookups->frames[i], lookups->lengths[i], family,
                                     adjacency)))
            burst->fates[at] = sf_send(sf_adjacency_port_to_send_by(adjacency));
        else
            burst->fates[at] = sf_egress_fully(forwarding, burst->packets[at], family, adjacency,
                                               burst->device != NULL);
    }
}

void sf_pipeline_run(struct sf_forwarding *forwarding, struct sf_burst *burst)
{
    const size_t count = burst->count;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        rte_prefetch0(sf_ethernet_of(burst->packets[i]));
    sf_link_presume_ingress(burst);

    const struct sf_link_filter filter = sf_link_filter_of(burst->device);
    uint32_t destinations4[SF_BURST_SIZE];
    uint8_t destinations6[SF_BURST_SIZE][16];
    struct sf_lookups ipv4, ipv6;
    size_t count4 = 0, count6 = 0;
#ifdef __x86_64__
    if (forwarding->avx2)
        count4 = sf_ipv4_enlist_avx2(burst, &ipv4, destinations4);
#endif
    for (size_t i = count4; i < count; i++) {
        const struct rte_mbuf *packet = burst->packets[i];
        struct sf_ethernet *frame = sf_ethernet_of(packet);
        enum sf_family family = plain_family(filter, packet, frame);
        if (unlikely(family == SF_NO_FAMILY)) {
            family = check_fully(forwarding, burst, i);
            frame = sf_ethernet_of(packet);
        }
        const void *ip = frame + 1;
        if (likely(family == SF_IPV4)) {
            destinations4[count4] = rte_be_to_cpu_32(((const struct sf_ipv4 *)ip)->destination);
            enlist(&ipv4, count4++, i, packet, frame);
        } else if (family == SF_IPV6) {
            memcpy(destinations6[count6], ((const struct sf_ipv6 *)ip)->destination, 16);
            enlist(&ipv6, count6++, i, packet, frame);
        }
    }

    const struct sf_fib *fib = sf_forwarding_fib(forwarding);
    if (count4 > 0) {
        sf_fib_lookup4(fib, destinations4, ipv4.hops, count4);
        follow_hops(forwarding, burst, &ipv4, count4, SF_IPV4);
    }
    if (count6 > 0) {
        sf_fib_lookup6(fib, destinations6, ipv6.hops, count6);
        follow_hops(forwarding, burst, &ipv6, count6, SF_IPV6);
    }
}
