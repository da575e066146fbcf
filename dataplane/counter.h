/* A number that one thread writes and any thread reads.
 *
 * Relaxed throughout: a counter orders nothing else, and with one writer it needs no locked add. */
#ifndef SF_DATAPLANE_COUNTER_H
#define SF_DATAPLANE_COUNTER_H

#include <stdatomic.h>
#include <stdint.h>

typedef _Atomic uint64_t sf_counter;

static inline uint64_t sf_counter_read(const sf_counter *counter)
{
    return atomic_load_explicit(counter, memory_order_relaxed);
}

static inline void sf_counter_add(sf_counter *counter, uint64_t amount)
{
    atomic_store_explicit(counter, sf_counter_read(counter) + amount, memory_order_relaxed);
}

static inline void sf_counter_raise(sf_counter *counter, uint64_t least)
{
    if (least > sf_counter_read(counter))
        atomic_store_explicit(counter, least, memory_order_relaxed);
}

#endif
