/* The second lookup, for the addresses whose first gave SF_ACTION_LOOK_UP. That happens when the
 * prefix has an indirect hop, when all its paths have failed, or when its route leads into another
 * VRF's table. It starts again from the address, so that it reads one table throughout even if a
 * load replaces that table meanwhile.
 *
 * Threads: any registered reader, or the writer. */
#ifndef SF_DATAPLANE_SECOND_LOOKUP_H
#define SF_DATAPLANE_SECOND_LOOKUP_H

#include "dataplane/forwarding.h"

/* An address that is still not settled after this many tables has no route. */
#define SF_MOST_TABLES 4

struct sf_query {
    struct sf_address address;
    uint16_t vrf; /* to start in; it becomes the one in which the lookup ended */

    /* The answer. Without a route these are NULL, and the action is SF_ACTION_UNREACHABLE. */
    const struct sf_hop *longest; /* of the longest prefix */
    const struct sf_hop *hop;     /* the same, unless that has given way to a shorter prefix */
    sf_adjacency adjacency;       /* never SF_ACTION_LOOK_UP */
};

/* Cost, for each address and table: one FIB lookup, and one cuckoo get for an indirect hop. Falling
 * through adds at most a get for each stem and each length: 39 for IPv4, and 154 for IPv6. The
 * cache misses of addresses in the same VRF overlap. */
void sf_second_lookup(const struct sf_forwarding *forwarding, struct sf_query *queries,
                      unsigned count);

/* Likewise, for one address. */
static inline struct sf_query sf_query_address(const struct sf_forwarding *forwarding, unsigned vrf,
                                               const struct sf_address *address)
{
    struct sf_query query = {.address = *address, .vrf = vrf};
    sf_second_lookup(forwarding, &query, 1);
    return query;
}

/* Relaxed: as in sf_port_fib. */
static inline unsigned sf_ingress_vrf(const struct sf_forwarding *forwarding, unsigned port)
{
    return atomic_load_explicit(&forwarding->port_vrfs[port], memory_order_relaxed);
}

/* The path list with this number, which is in use. Acquire, pairing with sf_publish_hop_number. */
static inline const struct sf_hop *sf_hop_numbered(const struct sf_forwarding *forwarding,
                                                   uint32_t number)
{
    const struct sf_hop_block *block = atomic_load_explicit(
        &forwarding->hop_blocks[number / SF_HOP_BLOCK_SIZE % SF_HOP_BLOCKS], memory_order_acquire);
    return atomic_load_explicit(&block->hops[number % SF_HOP_BLOCK_SIZE], memory_order_acquire);
}

#endif
