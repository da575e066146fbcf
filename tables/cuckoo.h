/* A hash table whose gets read two cache lines at worst.
 *
 * One writer and any number of readers use it at once; see reclaimer.h for who they are. A get
 * takes no lock, writes nothing shared and never retries, even if the writer stops halfway. A key
 * that is present throughout a get is found, with a value that it had during the get.
 *
 * The table sizes itself. Keys are plain bytes, at any alignment, and every key is allowed.
 */
#ifndef SF_CUCKOO_H
#define SF_CUCKOO_H

#include <stddef.h>
#include <stdint.h>

#include "reclaimer.h"

#ifdef __cplusplus
extern "C" {
#endif

#define SF_NO_VALUE UINT32_MAX

/* The size of a key in bytes. */
enum sf_key_width {
    SF_KEY_32 = 4,
    SF_KEY_128 = 16,
};

struct sf_cuckoo;

struct sf_cuckoo_stats {
    size_t keys;
    size_t slots;
    size_t bytes;
    uint64_t rehashes; /* times rebuilt, to resize or to draw new hash functions */
};

/* `seed` 0 draws the hash functions from getrandom; any other repeats a run. NULL on failure.
 *
 * Threads: the writer. Cost: under a kilobyte. */
struct sf_cuckoo *sf_cuckoo_create(enum sf_key_width width, struct sf_reclaimer *reclaimer,
                                   uint64_t seed);

/* Frees at once. `table` may be NULL.
 *
 * Threads: the writer, when no reader still holds the table. Cost: constant. */
void sf_cuckoo_destroy(struct sf_cuckoo *table);

/* Adds or replaces. Returns 0, -EINVAL for SF_NO_VALUE, -ENOMEM, or -EBUSY if a stalled reader
 * holds up too much memory. A failure changes no key, and a replacement never fails.
 *
 * Threads: the writer.
 * Cost: constant, since growth is spread over many changes. A rare put waits for readers, and one
 * that finds no room at all rebuilds the table at once. */
int sf_cuckoo_put(struct sf_cuckoo *table, const void *key, uint32_t value);

/* Returns 0 or -ENOENT.
 *
 * Threads: the writer. Cost: constant, since shrinking is spread likewise. */
int sf_cuckoo_remove(struct sf_cuckoo *table, const void *key);

/* Returns SF_NO_VALUE if the key is absent.
 *
 * Threads: any registered reader, or the writer.
 * Cost: at most two buckets of one cache line each; never waits and never retries. */
uint32_t sf_cuckoo_get(const struct sf_cuckoo *table, const void *key);

/* Gets `count` keys that lie end to end. Their cache misses overlap, so it is several times faster.
 *
 * Threads and cost: as sf_cuckoo_get, for each key. */
void sf_cuckoo_get_batch(const struct sf_cuckoo *table, const void *keys, uint32_t *values,
                         unsigned count);

/* Visits each key once, in no set order. Stops at, and returns, the first nonzero result of
 * `visit`, which must not change this table.
 *
 * Threads: the writer. Cost: linear in the keys. */
int sf_cuckoo_walk(const struct sf_cuckoo *table,
                   int (*visit)(void *context, const void *key, uint32_t value), void *context);

/* Threads: the writer. Cost: constant. */
struct sf_cuckoo_stats sf_cuckoo_stats(const struct sf_cuckoo *table);

#ifdef __cplusplus
}
#endif

#endif
