/* The fourth stage: follows the adjacencies that lead to others, so that each packet is left with
 * one neighbour or with an action that does not send. */
#ifndef SF_DATAPLANE_STAGES_RESOLVE_H
#define SF_DATAPLANE_STAGES_RESOLVE_H

#include "dataplane/group.h"
#include "dataplane/metadata.h"
#include "dataplane/second_lookup.h"
#include "dataplane/stages/flow_hash.h"
#include "tables/cuckoo_private.h"

/* A bit for each packet that passed its checks and has this action. */
static inline sf_packet_set sf_packets_with(const struct sf_metadata *meta, size_t count,
                                            enum sf_action action)
{
    sf_packet_set packets = 0;
    for (size_t start = 0; start < count; start += SF_LANES)
        packets |=
            sf_packets_in(sf_is(sf_upper_halves(meta->adjacencies + start) >> 28, action), start);
    return packets & (meta->ipv4 | meta->ipv6);
}

/* Returns the new adjacencies ORed together. */
static __rte_noinline sf_adjacency sf_look_up_again(const struct sf_forwarding *forwarding,
                                                    const struct sf_burst *burst,
                                                    struct sf_metadata *meta)
{
    auto packets = sf_packets_with(meta, burst->count, SF_ACTION_LOOK_UP);
    struct sf_query queries[SF_BURST_SIZE], *query = queries;
    SF_FOR_EACH_BIT(i, packets) {
        const struct sf_ipv4 *ipv4 = meta->headers[i];
        const struct sf_ipv6 *ipv6 = meta->headers[i];
        query->address = meta->ipv4 >> i & 1 ? sf_address_from(SF_IPV4, &ipv4->destination)
                                             : sf_address_from(SF_IPV6, ipv6->destination);
        query++->vrf = sf_ingress_vrf(forwarding, burst->ingress[i]);
    }
    sf_second_lookup(forwarding, queries, query - queries);

    sf_adjacency seen = 0;
    query = queries;
    SF_FOR_EACH_BIT(i, packets)
        seen |= meta->adjacencies[i] = query++->adjacency;
    return seen;
}

/* Returns the paths' adjacencies ORed together. */
static inline sf_adjacency sf_choose_paths(const struct sf_forwarding *forwarding, size_t count,
                                           struct sf_metadata *meta)
{
    sf_packet_set balanced = sf_packets_with(meta, count, SF_ACTION_BALANCE);
    alignas(64) uint32_t flows[SF_BURST_SIZE];
    sf_hash_burst(meta, count, balanced, forwarding->flow_salt, flows);

    sf_adjacency seen = 0;
    SF_FOR_EACH_BIT(i, balanced) {
        const struct sf_group *group = sf_adjacency_group(meta->adjacencies[i]);
        seen |= meta->adjacencies[i] =
            sf_adjacency_read(&group->adjacencies[sf_group_path(group, flows[i])]);
    }
    return seen;
}

static __rte_always_inline void sf_find_neighbors(struct sf_forwarding *forwarding,
                                                  struct sf_metadata *meta, sf_packet_set packets,
                                                  enum sf_family family, bool is_replay)
{
    const size_t size = family == SF_IPV4 ? SF_KEY_32 : SF_KEY_128;
    const size_t offset = family == SF_IPV4 ? offsetof(struct sf_ipv4, destination)
                                            : offsetof(struct sf_ipv6, destination);
    alignas(64) uint8_t keys[SF_BURST_SIZE * SF_KEY_128];
    const struct sf_cuckoo *tables[SF_BURST_SIZE];
    uint32_t slots[SF_BURST_SIZE];
    size_t count = 0;
    SF_FOR_EACH_BIT(i, packets) {
        const struct sf_port *port = &forwarding->ports[sf_adjacency_port(meta->adjacencies[i])];
        tables[count] = sf_port_neighbors(port, family);
        memcpy(keys + size * count++, (const uint8_t *)meta->headers[i] + offset, size);
    }
    sf_cuckoo_get_each(tables, keys, slots, count);

    const uint32_t *slot = slots;
    SF_FOR_EACH_BIT(i, packets) {
        sf_adjacency *adjacency = &meta->adjacencies[i];
        uint32_t index = *slot++;
        if (unlikely(index == SF_NO_VALUE)) {
            *adjacency = forwarding->ports[sf_adjacency_port(*adjacency)].unknown_neighbor;
            continue;
        }
        /* Relaxed: a hint that orders nothing. Reading first keeps the cache line shared. */
        struct sf_neighbor_slot *neighbor = &forwarding->neighbors[index];
        if (unlikely(!atomic_load_explicit(&neighbor->used, memory_order_relaxed)) && !is_replay)
            atomic_store_explicit(&neighbor->used, true, memory_order_relaxed);
        *adjacency = sf_adjacency_read(&neighbor->adjacency);
    }
}

/* `seen` is the burst's adjacencies ORed together. */
static inline void sf_resolve(struct sf_forwarding *forwarding, const struct sf_burst *burst,
                              struct sf_metadata *meta, sf_adjacency seen)
{
    if (unlikely(sf_adjacencies_may_include(seen, SF_ACTION_LOOK_UP)))
        seen |= sf_look_up_again(forwarding, burst, meta);
    if (sf_adjacencies_may_include(seen, SF_ACTION_BALANCE))
        seen |= sf_choose_paths(forwarding, burst->count, meta);
    if (!sf_adjacencies_may_include(seen, SF_ACTION_ON_LINK))
        return;
    sf_packet_set attached = sf_packets_with(meta, burst->count, SF_ACTION_ON_LINK);
    if (attached & meta->ipv4)
        sf_find_neighbors(forwarding, meta, attached & meta->ipv4, SF_IPV4, burst->is_replay);
    if (attached & meta->ipv6)
        sf_find_neighbors(forwarding, meta, attached & meta->ipv6, SF_IPV6, burst->is_replay);
}

#endif
