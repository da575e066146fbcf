/* The last stage: tells apart the packets that leave by each device. */
#ifndef SF_DATAPLANE_STAGES_SORT_H
#define SF_DATAPLANE_STAGES_SORT_H

#include "dataplane/group.h"
#include "dataplane/stages/flow_hash.h"

/* A bit for each packet whose mask, of devices or of features, has any of `bits`. */
static inline uint32_t sf_packets_by(const uint32_t masks[SF_BURST_SIZE], uint32_t bits)
{
    uint32_t others = 0;
    for (size_t start = 0; start < SF_BURST_SIZE; start += SF_LANES)
        others |= sf_bits_of(sf_is(sf_column_load(masks + start) & bits, 0)) << start;
    return ~others;
}

/* Moves each packet that leaves by a bond from its first member to the one that has its flow. */
static inline void sf_choose_members(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                                     const struct sf_metadata *meta, uint32_t bonds,
                                     uint32_t tx_devices[SF_BURST_SIZE])
{
    uint32_t bonded = sf_packets_by(tx_devices, bonds), chosen = burst->tx_devices & ~bonds;
    alignas(64) uint32_t flows[SF_BURST_SIZE];
    sf_hash_burst(meta, burst->count, bonded, sf_bond_salt(forwarding), flows);
    SF_FOR_EACH_BIT(i, bonded)
        chosen |= tx_devices[i] =
            1U << sf_group_path(forwarding->bonds[__builtin_ctz(tx_devices[i])], flows[i]);
    burst->tx_devices = chosen;
}

/* Comparing columns is faster than adding each packet to its device's list: additions to one list
 * wait for each other. */
static inline void sf_sort(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                           const struct sf_metadata *meta)
{
    uint32_t bonds = burst->tx_devices & sf_bond_bits(forwarding);
    if (!bonds && rte_is_power_of_2(burst->tx_devices)) {
        burst->leaving_by[__builtin_ctz(burst->tx_devices)] = burst->leaving;
        return;
    }
    alignas(64) uint32_t tx_devices[SF_BURST_SIZE] = {0};
    SF_FOR_EACH_BIT(i, burst->leaving)
        tx_devices[i] = forwarding->ports[burst->outcomes[i].egress].device_bit;
    if (bonds)
        sf_choose_members(forwarding, burst, meta, bonds, tx_devices);
    SF_FOR_EACH_BIT(slot, burst->tx_devices)
        burst->leaving_by[slot] = sf_packets_by(tx_devices, 1U << slot);
}

#endif
