/* A small seeded generator (SplitMix64), so that a run can be repeated. Not for secrets. */
#ifndef SF_TABLES_RANDOM_H
#define SF_TABLES_RANDOM_H

#include <stdint.h>

/* Spreads every bit of `x` over the whole result. One to one. */
static inline uint64_t sf_mix(uint64_t x)
{
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31);
}

static inline uint64_t sf_random(uint64_t *state)
{
    *state += 0x9e3779b97f4a7c15U;
    return sf_mix(*state);
}

static inline uint32_t sf_random_below(uint64_t *state, uint32_t limit)
{
    return (uint32_t)(((sf_random(state) >> 32) * limit) >> 32);
}

#endif
