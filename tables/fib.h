/* Longest-prefix match for IPv4 and IPv6.
 *
 * One writer and any number of readers use it at once; see reclaimer.h for who they are. A lookup
 * takes no lock, writes nothing shared and never retries. While a route changes, each address
 * resolves to its answer before or after that change. The table sizes itself.
 */
#ifndef SF_FIB_H
#define SF_FIB_H

#include <stddef.h>
#include <stdint.h>

#include "cuckoo.h"
#include "prefix.h"
#include "reclaimer.h"

#ifdef __cplusplus
extern "C" {
#endif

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

/* `seed` is as for sf_cuckoo_create. NULL on failure.
 *
 * Threads: the writer. Cost: a few kilobytes, until the first route. */
struct sf_fib *sf_fib_create(struct sf_reclaimer *reclaimer, uint64_t seed);

/* `fib` may be NULL. The memory of a large table is handed back by later polls of any reclaimer.
 *
 * Threads: the writer, when no reader still holds the table. Cost: constant. */
void sf_fib_destroy(struct sf_fib *fib);

/* Adds or replaces. Returns 0, -EINVAL for a bad hop, family or length or for host bits set,
 * -ENOMEM, or -EBUSY if a stalled reader holds up too much memory. A failure leaves the routes as
 * they were. A replacement never fails.
 *
 * Threads: the writer.
 * Cost: logarithmic in the routes, and one put or up to 128 entries. In a large table, a short
 * prefix also rewrites its share of a shortcut: a few milliseconds at worst. */
int sf_fib_set(struct sf_fib *fib, const struct sf_prefix *prefix, uint16_t hop);

/* Returns 0 or -ENOENT.
 *
 * Threads: the writer. Cost: as sf_fib_set. */
int sf_fib_remove(struct sf_fib *fib, const struct sf_prefix *prefix);

/* Looks up `count` addresses in host byte order. One without a route gets SF_NO_HOP.
 *
 * Threads: any registered reader, or the writer.
 * Cost: at most 8 reads and one cuckoo get an address; in a large table, usually one cache miss. */
void sf_fib_lookup4(const struct sf_fib *fib, const uint32_t *addresses, uint16_t *hops,
                    unsigned count);

/* Likewise, for addresses of 16 bytes each, as on the wire and at any alignment.
 *
 * Threads: any registered reader, or the writer.
 * Cost: at most 25 reads and one cuckoo get an address; in a large table, usually one cache miss.
 */
void sf_fib_lookup6(const struct sf_fib *fib, const void *addresses, uint16_t *hops,
                    unsigned count);

/* The hop of exactly this prefix, or SF_NO_HOP.
 *
 * Threads: the writer. Cost: logarithmic in the routes. */
uint16_t sf_fib_get(const struct sf_fib *fib, const struct sf_prefix *prefix);

/* A lookup that also gives the prefix that matched, if one did.
 *
 * Threads: the writer. Cost: as sf_fib_get, for each prefix length in use. */
uint16_t sf_fib_match(const struct sf_fib *fib, const struct sf_address *address,
                      struct sf_prefix *matched);

/* Visits each route once, in no set order. Stops at, and returns, the first nonzero result of
 * `visit`, which must not change this table.
 *
 * Threads: the writer. Cost: linear in the routes. */
int sf_fib_walk(const struct sf_fib *fib,
                int (*visit)(void *context, const struct sf_prefix *prefix, uint16_t hop),
                void *context);

/* Threads: the writer. Cost: constant. */
struct sf_fib_stats sf_fib_stats(const struct sf_fib *fib, enum sf_family family);

#ifdef __cplusplus
}
#endif

#endif
