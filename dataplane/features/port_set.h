/* A set of ports in one word, so that a worker reads it with one load.
 *
 * Up to four ports are in the word itself, each as its number plus one in 16 bits. A larger set is
 * SF_PORT_SET_INDIRECT and the address of a bitmap. The empty set is 0.
 *
 * Threads: any; a set does not change once it is published. Cost: at most one more load. */
#ifndef SF_DATAPLANE_FEATURES_PORT_SET_H
#define SF_DATAPLANE_FEATURES_PORT_SET_H

#include "dataplane/adjacency.h"

#define SF_PORT_SET_INLINE_PORTS 4
#define SF_PORT_SET_INDIRECT (UINT64_C(1) << 63)

typedef uint64_t sf_port_set;

struct sf_port_bitmap {
    uint64_t words[SF_MAX_PORTS / 64];
};

static inline bool sf_port_bitmap_has(const struct sf_port_bitmap *bitmap, unsigned port)
{
    return bitmap->words[port / 64] >> port % 64 & 1;
}

static inline void sf_port_bitmap_add(struct sf_port_bitmap *bitmap, unsigned port)
{
    bitmap->words[port / 64] |= UINT64_C(1) << port % 64;
}

static inline bool sf_port_set_has(sf_port_set set, unsigned port)
{
    if (__builtin_expect(!!(set & SF_PORT_SET_INDIRECT), 0))
        return sf_port_bitmap_has((const void *)(uintptr_t)(set & SF_LOW_48_BITS), port);
    /* A quarter that equals the port becomes 0, and only then does any quarter go below 0. */
    const uint64_t ones = UINT64_C(0x0001000100010001);
    return ((set ^ ones * (port + 1)) - ones) & ones << 15;
}

#endif
