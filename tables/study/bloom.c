/* A Bloom filter in front of the product's table. A probe is a bit tested or a bucket read.
 * A removed key's bits stay set, since other keys may share them. */
#include <stdlib.h>

#include "tables/study/scheme.h"

#define BEHIND sunflower_scheme.operations

struct bloom {
    void *behind;
    uint8_t *bits;
    uint32_t bit_count;
    uint64_t salt;
};

static size_t filter_bytes(const struct bloom *bloom)
{
    return (bloom->bit_count + 7) / 8;
}

static void *bloom_create(const struct setup *setup, const void *parameters)
{
    struct bloom *bloom = allocate(1, sizeof(*bloom));
    bloom->behind = BEHIND->create(setup, parameters);
    bloom->bit_count = setup->keys * BLOOM_BITS_PER_KEY;
    bloom->bits = allocate(filter_bytes(bloom), 1);
    bloom->salt = sf_mix(setup->seed);
    return bloom;
}

static void bloom_destroy(void *table)
{
    struct bloom *bloom = table;
    BEHIND->destroy(bloom->behind);
    free(bloom->bits);
    free(bloom);
}

/* All the functions come from the two halves of one hash, which leaves the rate as it is. */
static uint32_t bit_of(const struct bloom *bloom, uint32_t key, unsigned function)
{
    uint64_t hash = sf_mix(key ^ bloom->salt);
    return scale_to((uint32_t)(hash + function * (hash >> 32)), bloom->bit_count);
}

static inline bool admits(const struct bloom *bloom, uint32_t key, uint32_t *probes)
{
    for (unsigned function = 0; function < BLOOM_HASHES; function++) {
        uint32_t bit = bit_of(bloom, key, function);
        ++*probes;
        if (!(bloom->bits[bit / 8] >> bit % 8 & 1))
            return false;
    }
    return true;
}

bool bloom_admits(const void *bloom_table, uint32_t key)
{
    return admits(bloom_table, key, &(uint32_t){0});
}

static bool bloom_put(void *table, struct entry entry)
{
    struct bloom *bloom = table;
    for (unsigned function = 0; function < BLOOM_HASHES; function++) {
        uint32_t bit = bit_of(bloom, entry.key, function);
        bloom->bits[bit / 8] |= 1 << bit % 8;
    }
    return BEHIND->put(bloom->behind, entry);
}

static bool bloom_remove(void *table, uint32_t key)
{
    struct bloom *bloom = table;
    return BEHIND->remove(bloom->behind, key);
}

static struct answer bloom_get(const void *table, uint32_t key)
{
    const struct bloom *bloom = table;
    uint32_t probes = 0;
    if (!admits(bloom, key, &probes))
        return (struct answer){SF_NO_VALUE, probes};
    struct answer answer = BEHIND->get(bloom->behind, key);
    return (struct answer){answer.value, probes + answer.probes};
}

static struct answer bloom_get_uncounted(const void *table, uint32_t key)
{
    const struct bloom *bloom = table;
    return bloom_admits(bloom, key) ? BEHIND->get_uncounted(bloom->behind, key)
                                    : (struct answer){.value = SF_NO_VALUE};
}

static size_t bloom_bytes(const void *table)
{
    const struct bloom *bloom = table;
    return filter_bytes(bloom) + BEHIND->bytes(bloom->behind);
}

static const struct operations operations = {
    .create = bloom_create,
    .destroy = bloom_destroy,
    .put = bloom_put,
    .remove = bloom_remove,
    .get = bloom_get,
    .get_uncounted = bloom_get_uncounted,
    .bytes = bloom_bytes,
};

const struct scheme bloom_scheme = {"bloom", &operations, NULL};
