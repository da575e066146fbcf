/* The last stage: tells apart the packets that leave by each device. */
#ifndef SF_SORT_H
#define SF_SORT_H

#include "dataplane/stages/findings.h"

static inline uint32_t sf_packets_by(const uint32_t exits[SF_BURST_SIZE], uint32_t exit)
{
    uint32_t packets = 0;
    for (size_t start = 0; start < SF_BURST_SIZE; start += SF_LANES)
        packets |= sf_bits(sf_is(sf_column_load(exits + start), exit)) << start;
    return packets;
}

/* Comparing columns is faster than adding each packet to its device's list: additions to one list
 * wait for each other. */
static inline void sf_sort(const struct sf_forwarding *forwarding, struct sf_burst *burst)
{
    if (rte_is_power_of_2(burst->exits)) {
        burst->leaving_by[__builtin_ctz(burst->exits)] = burst->leaving;
        return;
    }
    _Alignas(64) uint32_t exits[SF_BURST_SIZE] = {0};
    SF_FOR_EACH_BIT(i, burst->leaving)
        exits[i] = forwarding->ports[burst->fates[i].egress].device_bit;
    SF_FOR_EACH_BIT(slot, burst->exits)
        burst->leaving_by[slot] = sf_packets_by(exits, 1U << slot);
}

#endif
