/* What workers read of a route table besides its FIB. Only the second lookup comes here.
 *
 * Each path list has a 32-bit number, but a FIB stores 15 bits. Up to SF_DIRECT_HOPS path lists
 * have a direct hop, which the FIB stores. For a prefix with any other path list, the FIB stores an
 * indirect hop, which stands for the prefix's length, and an exact get then gives the number. So
 * the FIB's width limits how many path lists are found in one step, and nothing else. */
#ifndef SF_DATAPLANE_ROUTE_TABLE_H
#define SF_DATAPLANE_ROUTE_TABLE_H

#include "dataplane/features/port_set.h"
#include "tables/fib.h"

#define SF_DIRECT_HOPS (SF_MAX_HOP - 129)

#define SF_HOP_BLOCK_SIZE 4096
#define SF_HOP_BLOCKS 32768

/* Prefix lengths are indexed from 0 for IPv4, and from 64 for IPv6. */
#define SF_LENGTH_INDEXES (64 + 129)
#define SF_COVER_LENGTH_WORDS 3 /* a bit for each index but the last: a host route covers nothing \
                                 */

/* A path list, as workers see it. */
struct sf_hop {
    _Atomic sf_adjacency adjacency; /* of the route in force, whatever its health */
    _Atomic bool failed;            /* it has no usable path */
    sf_port_set ports;              /* that any of its routes leads out of */
};

struct sf_hop_block {
    _Atomic(const struct sf_hop *) hops[SF_HOP_BLOCK_SIZE];
};

/* From a prefix to its path list's number, with a cuckoo table for each length in use. */
struct sf_prefix_map {
    _Atomic(struct sf_cuckoo *) by_length[SF_LENGTH_INDEXES];

    /* Only the writer reads these. */
    size_t count;
    struct sf_retired retired;
};

/* Each map is NULL until it has a prefix. */
struct sf_route_table {
    const struct sf_fib *fib;
    _Atomic(struct sf_prefix_map *) indirect; /* the prefixes that have an indirect hop */
    _Atomic(struct sf_prefix_map *) covers;   /* for fall-through: all prefixes but host routes */
    _Atomic bool falls_through;               /* only while `covers` is complete */
};

static inline unsigned sf_length_index(enum sf_family family, unsigned length)
{
    return (family == SF_IPV6 ? 64 : 0) + length;
}

static inline uint16_t sf_indirect_hop(unsigned length)
{
    return SF_MAX_HOP - length;
}

static inline unsigned sf_indirect_length(uint16_t hop)
{
    return SF_MAX_HOP - hop;
}

/* Acquire, in these two, pairing with sf_prefix_map_put: the map or cuckoo table is ready. */
static inline struct sf_prefix_map *sf_prefix_map_at(_Atomic(struct sf_prefix_map *) const *place)
{
    return atomic_load_explicit(place, memory_order_acquire);
}

/* `map` may be NULL, and so may the result. */
static inline struct sf_cuckoo *sf_prefixes_of_length(const struct sf_prefix_map *map,
                                                      enum sf_family family, unsigned length)
{
    return map ? atomic_load_explicit(&map->by_length[sf_length_index(family, length)],
                                      memory_order_acquire)
               : NULL;
}

/* SF_NO_VALUE if it is absent. Threads: any. Cost: one cuckoo get. */
static inline uint32_t sf_prefix_map_get(_Atomic(struct sf_prefix_map *) const *place,
                                         const struct sf_prefix *prefix)
{
    const struct sf_cuckoo *prefixes =
        sf_prefixes_of_length(sf_prefix_map_at(place), prefix->address.family, prefix->length);
    return prefixes ? sf_cuckoo_get(prefixes, prefix->address.bytes) : SF_NO_VALUE;
}

#endif
