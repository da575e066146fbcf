/* The last stage: sorts the packets that leave by a bond among its members. */
#ifndef SF_DATAPLANE_STAGES_SORT_H
#define SF_DATAPLANE_STAGES_SORT_H

#include "dataplane/group.h"
#include "dataplane/stages/flow_hash.h"

/* The packets whose mask, of devices or of features, has any of `bits`. Only those `among` count.
 */
static inline sf_packet_set sf_packets_by(const uint32_t masks[SF_BURST_SIZE], uint32_t bits,
                                          sf_packet_set among)
{
    sf_packet_set others = 0;
    for (size_t start = 0; start < SF_BURST_SIZE && among >> start; start += SF_LANES)
        others |= sf_packets_in(sf_is(sf_column_load(masks + start) & bits, 0), start);
    return among & ~others;
}

/* Moves each packet that leaves by a bond from its first member to the one that has its flow. */
static inline void sf_sort(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                           const struct sf_metadata *meta)
{
    uint32_t bonds = burst->tx_devices & sf_bond_bits(forwarding);
    if (!bonds)
        return;
    sf_packet_set bonded = sf_packets_by(burst->exits, bonds, burst->leaving);
    uint32_t chosen = burst->tx_devices & ~bonds;
    alignas(64) uint32_t flows[SF_BURST_SIZE];
    sf_hash_burst(meta, burst->count, bonded, sf_bond_salt(forwarding), flows);
    SF_FOR_EACH_BIT(i, bonded)
        chosen |= burst->exits[i] =
            1U << sf_group_path(forwarding->bonds[__builtin_ctz(burst->exits[i])], flows[i]);
    burst->tx_devices = chosen;
}

#endif
