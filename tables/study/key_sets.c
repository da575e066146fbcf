#include "tables/study/key_sets.h"

#include <rte_common.h>
#include <stdlib.h>

#include "tables/bench/report.h"
#include "tables/study/scheme.h"

/* The adversary aims at this many neighbouring buckets in each way, and sends one key too many. */
#define TARGET_BUCKETS 8
#define CHOSEN_OVERFLOW (2 * TARGET_BUCKETS * SF_NARROW_SLOTS + 1)
#define ADVERSARY_SEED 0xbad

/* Term `index` of a sequence that looks random and never repeats. Cheap, since the adversary tries
 * a hundred million. */
static uint32_t scattered(uint32_t index)
{
    uint32_t x = (index + 1) * 0x9e3779b1U;
    x = (x ^ x >> 15) * 0x85ebca6bU;
    return x ^ x >> 13;
}

uint32_t *random_keys(uint32_t count)
{
    uint32_t *keys = allocate(count, sizeof(*keys));
    for (uint32_t i = 0; i < count; i++)
        keys[i] = scattered(i);
    return keys;
}

uint32_t *strided_keys(uint32_t first, uint32_t stride, uint32_t count)
{
    uint32_t *keys = allocate(count, sizeof(*keys));
    for (uint32_t i = 0; i < count; i++)
        keys[i] = first + i * stride;
    return keys;
}

uint32_t *shuffled_keys(const uint32_t *keys, uint32_t count, uint64_t seed)
{
    uint32_t *shuffled = allocate(count, sizeof(*shuffled));
    for (uint32_t i = 0; i < count; i++) {
        uint32_t other = sf_random_below(&seed, i + 1);
        shuffled[i] = shuffled[other];
        shuffled[other] = keys[i];
    }
    return shuffled;
}

static int compare_keys(const void *left, const void *right)
{
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

static size_t sort_without_repeats(uint32_t *keys, size_t count)
{
    qsort(keys, count, sizeof(*keys), compare_keys);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (kept == 0 || keys[i] != keys[kept - 1])
            keys[kept++] = keys[i];
    return kept;
}

uint32_t *prefix_keys(const struct keys *prefixes, uint32_t count)
{
    uint32_t *keys = allocate(RTE_MAX(prefixes->count, count), sizeof(*keys));
    for (size_t i = 0; i < prefixes->count; i++)
        memcpy(&keys[i], key_at(prefixes, i), sizeof(*keys));
    size_t have = sort_without_repeats(keys, prefixes->count);
    if (have < count)
        remark("the routes have %zu distinct IPv4 addresses; adding %zu random ones", have,
               count - have);
    for (uint32_t next = 0; have < count; have = sort_without_repeats(keys, have))
        while (have < count)
            keys[have++] = scattered(next++);
    return keys;
}

static bool near(const struct hash *hashes, unsigned way, uint32_t key, const uint32_t *targets)
{
    return hash_index(hashes, way, key) / TARGET_BUCKETS == targets[way] / TARGET_BUCKETS;
}

uint32_t *chosen_keys(const struct hash_family *family, uint32_t slots, uint32_t count)
{
    uint64_t random = ADVERSARY_SEED;
    struct hash list = hash_draw(family, slots, &random), ways[2];
    uint32_t *keys = allocate(count, sizeof(*keys));
    uint32_t have = 0, next = 0, target_buckets[2];
    uint32_t target_list = hash_index(&list, 0, scattered(0));
    for (unsigned way = 0; way < 2; way++) {
        ways[way] = hash_draw(family, BUCKETS_IN_A_WAY(slots), &random);
        target_buckets[way] = hash_index(ways, way, scattered(0));
    }

    while (have < count) {
        uint32_t key = keys[have] = scattered(next++);
        if (have < CHOSEN_OVERFLOW)
            have += near(ways, 0, key, target_buckets) && near(ways, 1, key, target_buckets);
        else if (have < CHOSEN_OVERFLOW + CHOSEN_CHAIN)
            have += hash_index(&list, 0, key) == target_list;
        else
            have++;
    }
    hash_free(&list);
    hash_free(&ways[0]);
    hash_free(&ways[1]);
    return keys;
}
