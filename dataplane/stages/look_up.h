/* The third stage: finds each packet's route, and so its adjacency. The lookups are made together
 * so that their cache misses overlap. */
#ifndef SF_LOOK_UP_H
#define SF_LOOK_UP_H

#include "dataplane/stages/findings.h"

static inline void sf_look_up_ipv6(const struct sf_fib *fib, const struct sf_findings *found,
                                   uint16_t hops[SF_BURST_SIZE])
{
    _Alignas(64) uint8_t addresses[SF_BURST_SIZE][16];
    uint16_t answers[SF_BURST_SIZE];
    size_t count = 0;
    SF_FOR_EACH_BIT(i, found->ipv6)
        memcpy(addresses[count++], ((const struct sf_ipv6 *)found->headers[i])->destination, 16);
    sf_fib_lookup6(fib, addresses, answers, count);
    count = 0;
    SF_FOR_EACH_BIT(i, found->ipv6)
        hops[i] = answers[count++];
}

/* Returns the adjacencies ORed together, which tells later stages whether they have work. */
static inline sf_adjacency sf_look_up(const struct sf_forwarding *forwarding,
                                      const struct sf_burst *burst, struct sf_findings *found)
{
    const struct sf_fib *fib = sf_forwarding_fib(forwarding);
    const size_t count = burst->count;
    _Alignas(64) uint16_t hops[SF_BURST_SIZE] = {SF_NO_HOP};
    /* Looking up the gaps between IPv4 packets costs less than closing them. */
    if (found->ipv4)
        sf_fib_lookup4(fib, found->destinations, hops, count);
    if (found->ipv6)
        sf_look_up_ipv6(fib, found, hops);

    const _Atomic sf_adjacency *by_hop = forwarding->hops;
    sf_adjacency seen = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < RTE_ALIGN_CEIL(count, SF_LANES); i++)
        seen |= found->adjacencies[i] = sf_adjacency_read(by_hop + hops[i]);
    return seen;
}

#endif
