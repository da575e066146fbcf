/* A hash table whose gets read two cache lines at worst. One writer, any number of readers. */
#ifndef SF_CUCKOO_H
#define SF_CUCKOO_H

#include <stddef.h>
#include <stdint.h>

#include "reclaimer.h"

#define SF_NO_VALUE UINT32_MAX

enum sf_key_width {
    SF_KEY_32 = 4,
    SF_KEY_128 = 16,
};

struct sf_cuckoo;

struct sf_cuckoo_stats {
    size_t keys;
    size_t slots;
    size_t bytes;
    uint64_t rehashes;
};

/* `seed` 0 draws the hash functions from getrandom; any other repeats a run. */
struct sf_cuckoo *sf_cuckoo_create(enum sf_key_width width, struct sf_reclaimer *reclaimer,
                                   uint64_t seed);
/* Frees at once: no reader may still hold the table. */
void sf_cuckoo_destroy(struct sf_cuckoo *table);

/* Returns 0, -EINVAL for SF_NO_VALUE, -ENOMEM, or -EBUSY while a reader is stalled. */
int sf_cuckoo_put(struct sf_cuckoo *table, const void *key, uint32_t value);
/* Returns 0 or -ENOENT. */
int sf_cuckoo_remove(struct sf_cuckoo *table, const void *key);

uint32_t sf_cuckoo_get(const struct sf_cuckoo *table, const void *key);
void sf_cuckoo_get_batch(const struct sf_cuckoo *table, const void *keys, uint32_t *values,
                         unsigned count);

/* Stops at, and returns, the first nonzero result of `visit`. */
int sf_cuckoo_walk(const struct sf_cuckoo *table,
                   int (*visit)(void *context, const void *key, uint32_t value), void *context);
struct sf_cuckoo_stats sf_cuckoo_stats(const struct sf_cuckoo *table);

#endif
