/* The get, written once. The file of each vector level gives it a way to search buckets. */
#ifndef SF_TABLES_CUCKOO_GET_H
#define SF_TABLES_CUCKOO_GET_H

#include "tables/cuckoo/array.h"

/* Keys whose cache misses overlap. A position among them fits in a byte. */
#define SF_GET_RUN 256
/* Keys that take each step together. */
#define SF_GET_GROUP 32
/* How far prefetching runs ahead. It keeps pace with the search, since some cores drop a flood. */
#define SF_GET_LEAD 64
/* An array this small is near enough that prefetching only costs. */
#define SF_CACHED_BUCKETS 4096

/* Gives each of `count` keys its value in its own bucket, or SF_NO_VALUE. `buckets` has `known`
 * entries, and those beyond the keys' own are only to be prefetched. */
typedef void sf_bucket_search(const union sf_bucket *const *buckets, enum sf_key_width width,
                              const char *keys, uint32_t *values, size_t count, size_t known);

SF_INLINE uint32_t sf_get_one(const struct sf_shape *shape, enum sf_key_width width,
                              sf_bucket_search *search, const void *bytes)
{
    struct sf_key key = sf_key_at(width, bytes, 0);
    uint32_t hash = sf_first_hash(shape, width, key), value;
    const union sf_bucket *first = sf_bucket_at(shape, hash);
    const union sf_bucket *second = sf_second_bucket(shape, width, key);
    __builtin_prefetch(second);
    search(&first, width, bytes, &value, 1, 1);
    if (value == SF_NO_VALUE && sf_may_have_spilled(first, width, hash))
        search(&second, width, bytes, &value, 1, 1);
    return value;
}

/* One of the two probes, for a run of keys. */
struct sf_probe {
    alignas(SF_CACHE_LINE) uint32_t hashes[SF_GET_RUN];
    const union sf_bucket *buckets[SF_GET_RUN];
};

SF_INLINE void sf_probe_aim(struct sf_probe *restrict probe, const struct sf_shape *shape,
                            unsigned choice, enum sf_key_width width, const char *keys,
                            size_t count)
{
    /* Two loops, so that the second is vectorised even where the first cannot be. */
    const struct sf_hasher *hasher = &shape->hashers[choice];
    for (size_t i = 0; i < count; i++)
        probe->hashes[i] = sf_condense(hasher, width, sf_key_at(width, keys, i));
    for (size_t i = 0; i < count; i++) {
        probe->hashes[i] = sf_scramble(hasher, probe->hashes[i]);
        probe->buckets[i] = sf_bucket_at(shape, probe->hashes[i]);
    }
}

SF_INLINE void sf_probe_take_lead(const struct sf_probe *probe, size_t count)
{
    size_t lead = RTE_MIN(count, (size_t)SF_GET_LEAD);
#pragma GCC unroll 8
    for (size_t i = 0; i < lead; i++)
        __builtin_prefetch(probe->buckets[i]);
}

/* The first probe of a group. Returns, as a set, the keys that need a second. */
SF_INLINE uint32_t sf_probe_group(const struct sf_probe *probe, size_t start,
                                  enum sf_key_width width, sf_bucket_search *search,
                                  const char *keys, uint32_t *values, size_t count, size_t run)
{
    uint32_t filters[SF_GET_GROUP], unsettled = 0;
    search(probe->buckets + start, width, keys + start * width, values + start, count, run - start);
#pragma GCC unroll 8
    for (size_t n = 0; n < count; n++)
        filters[n] = sf_bucket_filter(probe->buckets[start + n], width);
    for (uint32_t n = 0; n < (uint32_t)count; n++) {
        uint32_t spilled = filters[n] >> sf_filter_bit(width, probe->hashes[start + n]);
        unsettled |= (spilled & (values[start + n] == SF_NO_VALUE)) << n;
    }
    return unsettled;
}

/* The steps of sf_get_one, each taken for many keys in a loop that has no branch to mispredict. */
SF_INLINE void sf_get_run(const struct sf_shape *shape, enum sf_key_width width,
                          sf_bucket_search *search, const char *keys, uint32_t *values,
                          size_t count)
{
    struct sf_probe probe;
    sf_probe_aim(&probe, shape, 0, width, keys, count);
    if (shape->count > SF_CACHED_BUCKETS)
        sf_probe_take_lead(&probe, count);

    alignas(SF_CACHE_LINE) char spilled_keys[SF_GET_RUN * SF_KEY_128];
    uint8_t positions[SF_GET_RUN];
    size_t spilled = 0;
    for (size_t start = 0; start < count; start += SF_GET_GROUP) {
        uint32_t unsettled =
            count - start >= SF_GET_GROUP
                ? sf_probe_group(&probe, start, width, search, keys, values, SF_GET_GROUP, count)
                : sf_probe_group(&probe, start, width, search, keys, values, count - start, count);
        for (; unsettled; unsettled &= unsettled - 1) {
            size_t i = positions[spilled] = start + __builtin_ctz(unsettled);
            memcpy(spilled_keys + spilled++ * width, keys + i * width, width);
        }
    }

    if (spilled == 0)
        return;
    uint32_t spilled_values[SF_GET_RUN];
    sf_probe_aim(&probe, shape, 1, width, spilled_keys, spilled);
    sf_probe_take_lead(&probe, spilled);
    search(probe.buckets, width, spilled_keys, spilled_values, spilled, spilled);
    for (size_t n = 0; n < spilled; n++)
        values[positions[n]] = spilled_values[n];
}

SF_INLINE uint32_t sf_get(const struct sf_array *array, sf_bucket_search *search, const void *key)
{
    if (array->width == SF_KEY_32)
        return sf_get_one(&array->shape, SF_KEY_32, search, key);
    return sf_get_one(&array->shape, SF_KEY_128, search, key);
}

SF_INLINE void sf_get_batch(const struct sf_array *array, sf_bucket_search *search,
                            const void *keys, uint32_t *values, size_t count)
{
    for (size_t done = 0; done < count; done += SF_GET_RUN) {
        const char *run = (const char *)keys + done * array->width;
        size_t length = RTE_MIN(count - done, (size_t)SF_GET_RUN);
        if (array->width == SF_KEY_32)
            sf_get_run(&array->shape, SF_KEY_32, search, run, values + done, length);
        else
            sf_get_run(&array->shape, SF_KEY_128, search, run, values + done, length);
    }
}

/* Only for an array of that level, or a higher one. */
uint32_t sf_get_avx2(const struct sf_array *array, const void *key);
void sf_get_batch_avx2(const struct sf_array *array, const void *keys, uint32_t *values,
                       unsigned count);

void sf_get_batch_avx512(const struct sf_array *array, const void *keys, uint32_t *values,
                         unsigned count);

#endif
