/* Longest-prefix match for IPv4 and IPv6. One writer, any number of readers. */
#ifndef SF_FIB_H
#define SF_FIB_H

#include <stddef.h>
#include <stdint.h>

#include "cuckoo.h"
#include "prefix.h"
#include "reclaimer.h"

/* A hop is the caller's number for a next hop, from 1 to SF_MAX_HOP. */
#define SF_NO_HOP 0
#define SF_MAX_HOP 32767

struct sf_fib;

struct sf_fib_stats {
    size_t routes;
    size_t lookup_bytes;           /* memory that lookups read */
    size_t store_bytes;            /* memory that only the writer reads */
    struct sf_cuckoo_stats cuckoo; /* summed over the cuckoo tables that lookups read */
};

struct sf_fib *sf_fib_create(struct sf_reclaimer *reclaimer, uint64_t seed);
/* Frees at once: no reader may still hold the table. */
void sf_fib_destroy(struct sf_fib *fib);

/* Adds or replaces. Returns 0, -EINVAL, -ENOMEM, or -EBUSY while a reader is stalled. */
int sf_fib_set(struct sf_fib *fib, const struct sf_prefix *prefix, uint16_t hop);
/* Returns 0, -ENOENT, -ENOMEM or -EBUSY. */
int sf_fib_remove(struct sf_fib *fib, const struct sf_prefix *prefix);

/* Readers. IPv4 addresses are in host byte order; IPv6 ones are 16 bytes each, as on the wire. */
void sf_fib_lookup4(const struct sf_fib *fib, const uint32_t *addresses, uint16_t *hops,
                    unsigned count);
void sf_fib_lookup6(const struct sf_fib *fib, const void *addresses, uint16_t *hops,
                    unsigned count);

/* The writer only. */
uint16_t sf_fib_get(const struct sf_fib *fib, const struct sf_prefix *prefix);
uint16_t sf_fib_match(const struct sf_fib *fib, const struct sf_address *address,
                      struct sf_prefix *matched);
/* In no set order. Stops at, and returns, the first nonzero result of `visit`. */
int sf_fib_walk(const struct sf_fib *fib,
                int (*visit)(void *context, const struct sf_prefix *prefix, uint16_t hop),
                void *context);
struct sf_fib_stats sf_fib_stats(const struct sf_fib *fib, enum sf_family family);

#endif
