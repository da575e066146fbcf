/* Each step has an inline test for the ordinary packet, and a function named "fully" that judges
 * any packet. Lookups wait until the whole burst is checked, so that their cache misses overlap. */
#include "dataplane/pipeline.h"

#include <rte_prefetch.h>

#include "dataplane/egress.h"
#include "dataplane/ipv6.h"

/* The packets of one family that passed their checks. */
struct lookups {
    unsigned count;
    uint8_t positions[SF_BURST_SIZE];
    uint16_t hops[SF_BURST_SIZE];
};

static __rte_always_inline void follow_hops(struct sf_forwarding *forwarding,
                                            struct sf_burst *burst, const struct lookups *lookups,
                                            enum sf_family family)
{
    bool live = burst->device != NULL;
    for (unsigned i = 0, count = lookups->count; i < count; i++) {
        unsigned at = lookups->positions[i];
        burst->fates[at] =
            sf_egress(forwarding, burst->packets[at], family, lookups->hops[i], live);
    }
}

void sf_pipeline_run(struct sf_forwarding *forwarding, struct sf_burst *burst)
{
    const struct sf_device *device = burst->device;
    const unsigned count = burst->count;
    uint32_t destinations4[SF_BURST_SIZE];
    uint8_t destinations6[SF_BURST_SIZE][16];
    struct lookups ipv4, ipv6;
    ipv4.count = ipv6.count = 0;

    for (unsigned i = 0; i < count; i++)
        rte_prefetch0(sf_ethernet_of(burst->packets[i]));

    for (unsigned i = 0; i < count; i++) {
        struct rte_mbuf *packet = burst->packets[i];
        struct sf_fate fate = sf_link_check(device, packet, &burst->ingress[i]);
        if (unlikely(fate.verdict != SF_FORWARD)) {
            burst->fates[i] = fate;
        } else if (sf_ethernet_of(packet)->type == SF_TYPE_IPV4) {
            const struct sf_ipv4 *ip = sf_payload_of(packet);
            burst->fates[i] = fate = sf_ipv4_check(packet, burst->repair_checksums);
            if (likely(fate.verdict == SF_FORWARD)) {
                destinations4[ipv4.count] = rte_be_to_cpu_32(ip->destination);
                ipv4.positions[ipv4.count++] = i;
            }
        } else {
            const struct sf_ipv6 *ip = sf_payload_of(packet);
            burst->fates[i] = fate = sf_ipv6_check(forwarding, packet, device != NULL);
            if (likely(fate.verdict == SF_FORWARD)) {
                memcpy(destinations6[ipv6.count], ip->destination, 16);
                ipv6.positions[ipv6.count++] = i;
            }
        }
    }

    const struct sf_fib *fib = sf_forwarding_fib(forwarding);
    if (ipv4.count > 0) {
        sf_fib_lookup4(fib, destinations4, ipv4.hops, ipv4.count);
        follow_hops(forwarding, burst, &ipv4, SF_IPV4);
    }
    if (ipv6.count > 0) {
        sf_fib_lookup6(fib, destinations6, ipv6.hops, ipv6.count);
        follow_hops(forwarding, burst, &ipv6, SF_IPV6);
    }
}
