/* Arrays of distinct keys, to be released by free(). */
#ifndef SF_TABLES_STUDY_KEY_SETS_H
#define SF_TABLES_STUDY_KEY_SETS_H

#include "tables/bench/keys.h"
#include "tables/study/hash.h"

uint32_t *random_keys(uint32_t count);
uint32_t *strided_keys(uint32_t first, uint32_t stride, uint32_t count);
uint32_t *shuffled_keys(const uint32_t *keys, uint32_t count, uint64_t seed);

/* At least `count` addresses of IPv4 prefixes, in order. If there are too few, says so and makes up
 * the number with random addresses. */
uint32_t *prefix_keys(const struct keys *prefixes, uint32_t count);

/* What an adversary would send who knows the family and the table's size, but not its draw: keys
 * that overfill a few buckets of `cuckoo_bucketed_scheme`, then CHOSEN_CHAIN keys for one list of
 * `chaining_scheme`, then random ones. */
#define CHOSEN_CHAIN 500
uint32_t *chosen_keys(const struct hash_family *family, uint32_t slots, uint32_t count);

#endif
