/* The third stage: finds each packet's route in the table of its port's VRF, and so its adjacency.
 * The lookups are made together so that their cache misses overlap. */
#ifndef SF_DATAPLANE_STAGES_LOOK_UP_H
#define SF_DATAPLANE_STAGES_LOOK_UP_H

#include "dataplane/metadata.h"
#include "tables/columns/columns.h"
#include "tables/fib_private.h"

/* Returns the table that serves the whole burst, or else NULL and each packet's own. */
static inline const struct sf_fib *sf_find_tables(const struct sf_forwarding *forwarding,
                                                  const struct sf_burst *burst,
                                                  const struct sf_fib *each[SF_BURST_SIZE])
{
    if (!sf_has_vrfs(forwarding))
        return sf_vrf_fib(forwarding, SF_MAIN_VRF);
    const struct sf_fib *first = sf_port_fib(forwarding, burst->ingress[0]);
    uintptr_t differences = 0;
    for (size_t i = 0; i < burst->count; i++) {
        each[i] = sf_port_fib(forwarding, burst->ingress[i]);
        differences |= (uintptr_t)each[i] ^ (uintptr_t)first;
    }
    return differences ? NULL : first;
}

static inline void sf_look_up_ipv6(const struct sf_fib *fib, const struct sf_fib **each,
                                   const struct sf_metadata *meta, uint16_t hops[SF_BURST_SIZE])
{
    alignas(64) uint8_t addresses[SF_BURST_SIZE][16];
    uint16_t answers[SF_BURST_SIZE];
    size_t count = 0;
    SF_FOR_EACH_BIT(i, meta->ipv6) {
        if (!fib)
            each[count] = each[i];
        memcpy(addresses[count++], ((const struct sf_ipv6 *)meta->headers[i])->destination, 16);
    }
    if (fib)
        sf_fib_lookup6(fib, addresses, answers, count);
    else
        sf_fib_lookup6_each(each, addresses, answers, count);
    count = 0;
    SF_FOR_EACH_BIT(i, meta->ipv6)
        hops[i] = answers[count++];
}

/* Looking up the gaps between IPv4 packets costs less than closing them. They repeat an address,
 * since one that was made up might take the table's longest way. */
static inline void sf_fill_gaps(struct sf_metadata *meta, size_t count)
{
    sf_column filling = sf_all(meta->destinations[__builtin_ctzll(meta->ipv4)]);
    for (size_t start = 0; start < count; start += SF_LANES)
        sf_column_store(meta->destinations + start,
                        sf_choose(sf_lanes_of(meta->ipv4 >> start),
                                  sf_column_load(meta->destinations + start), filling));
}

/* Returns the adjacencies ORed together, which tells later stages whether they have work. */
static inline sf_adjacency sf_look_up(const struct sf_forwarding *forwarding,
                                      const struct sf_burst *burst, struct sf_metadata *meta)
{
    const struct sf_fib *each[SF_BURST_SIZE], *fib = sf_find_tables(forwarding, burst, each);
    const size_t count = burst->count;
    alignas(64) uint16_t hops[SF_BURST_SIZE] = {SF_NO_HOP};
    if (meta->ipv4 && meta->ipv4 != sf_burst_all(burst))
        sf_fill_gaps(meta, count);
    if (meta->ipv4 && fib)
        sf_fib_lookup4(fib, meta->destinations, hops, count);
    else if (meta->ipv4)
        sf_fib_lookup4_each(each, meta->destinations, hops, count);
    if (meta->ipv6)
        sf_look_up_ipv6(fib, each, meta, hops);

    const _Atomic sf_adjacency *by_hop = forwarding->hops;
    sf_adjacency seen = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < RTE_ALIGN_CEIL(count, SF_LANES); i++)
        seen |= meta->adjacencies[i] = sf_adjacency_read(by_hop + hops[i]);
    return seen;
}

#endif
