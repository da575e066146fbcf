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
#define SF_COVER_LENGTH_WORDS                                           \
    3 /* a bit for each index but the last: a host route covers nothing \
       */

/* A prefix's stem is itself, cut to a multiple of this many bits. So 31 prefixes share a stem. */
#define SF_STEM_STRIDE 5

/* A path list, as workers see it. */
struct sf_hop {
    _Atomic sf_adjacency adjacency; /* of the route in force, whatever its health */
    _Atomic bool failed;            /* it has no usable path */
    sf_port_set ports;              /* that any of its routes leads out of */
};

struct sf_hop_block {
    _Atomic(const struct sf_hop *) hops[SF_HOP_BLOCK_SIZE];
};

/* From a prefix to a 32-bit value, with a cuckoo table for each length in use. */
struct sf_prefix_map {
    _Atomic(struct sf_cuckoo *) by_length[SF_LENGTH_INDEXES];
    struct sf_retired retired;
};

/* Each map is NULL until it has a prefix. */
struct sf_route_table {
    const struct sf_fib *fib;
    _Atomic(struct sf_prefix_map *) indirect; /* the numbers of the prefixes with an indirect hop */

    /* For fall-through, since a FIB forgets what its longer prefixes hide. This is a tree bitmap:
     * one get in `stems` says which of five lengths are worth a get in `covers`. */
    _Atomic(struct sf_prefix_map *) covers; /* the numbers of all prefixes but host routes */
    _Atomic(struct sf_prefix_map *) stems;  /* for each stem, the sf_stem_bit of each of those */
    _Atomic bool falls_through;             /* only while both are complete */
};

static inline unsigned sf_stem_length(unsigned length)
{
    return length - length % SF_STEM_STRIDE;
}

/* The four bits of an address that follow its stem. */
static inline unsigned sf_after_stem(const struct sf_address *address, unsigned stem_length)
{
    unsigned byte = stem_length / 8;
    unsigned pair = address->bytes[byte] << 8 | (byte < 15 ? address->bytes[byte + 1] : 0);
    return pair >> (12 - stem_length % 8) & 15;
}

/* For the prefix that is `extra` bits longer than its stem. */
static inline uint32_t sf_stem_bit(unsigned after_stem, unsigned extra)
{
    return UINT32_C(1) << (((16 | after_stem) >> (4 - extra)) - 1);
}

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
    if (!map)
        return NULL;
    return atomic_load_explicit(map->by_length + sf_length_index(family, length),
                                memory_order_acquire);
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
