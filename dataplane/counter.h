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

static inline void sf_counter_set(sf_counter *counter, uint64_t value)
{
    atomic_store_explicit(counter, value, memory_order_relaxed);
}

static inline void sf_counter_add(sf_counter *counter, uint64_t amount)
{
    sf_counter_set(counter, sf_counter_read(counter) + amount);
}

static inline void sf_counter_raise(sf_counter *counter, uint64_t least)
{
    if (least > sf_counter_read(counter))
        sf_counter_set(counter, least);
}

/* Reads a maximum and starts it anew, from a second thread. A value that races with this is in
 * what it returns or in what it leaves, so none is lost. */
static inline uint64_t sf_counter_take(sf_counter *maximum)
{
    return atomic_exchange_explicit(maximum, 0, memory_order_relaxed);
}

#endif
