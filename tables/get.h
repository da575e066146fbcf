/* The get, written once. get.c and get_avx2.c each give it their way to search one bucket. */
#ifndef SF_GET_H
#define SF_GET_H

#include "tables/array.h"

/* Keys whose cache misses overlap. */
#define SF_GET_RUN 64

typedef uint32_t sf_bucket_search(const union sf_bucket *bucket, enum sf_key_width width,
                                  struct sf_key key);

SF_INLINE uint32_t sf_get_one(const struct sf_shape *shape, enum sf_key_width width,
                              sf_bucket_search *search, const void *bytes)
{
    struct sf_key key = sf_key_at(width, bytes, 0);
    uint64_t hash = sf_hash(&shape->hasher, width, key);
    const union sf_bucket *first = sf_first_bucket(shape, hash);
    uint32_t value = search(first, width, key);
    if (value != SF_NO_VALUE || !sf_bucket_may_have_spilled(first, width, hash))
        return value;
    return search(sf_second_bucket(shape, hash), width, key);
}

/* The same steps, each taken for every key before the next. No branch depends on one key. */
SF_INLINE void sf_get_run(struct sf_shape shape, enum sf_key_width width, sf_bucket_search *search,
                          const void *keys, uint32_t *values, size_t count)
{
    uint64_t hashes[SF_GET_RUN];
    const union sf_bucket *buckets[SF_GET_RUN];
    for (size_t i = 0; i < count; i++) {
        hashes[i] = sf_hash(&shape.hasher, width, sf_key_at(width, keys, i));
        buckets[i] = sf_first_bucket(&shape, hashes[i]);
        __builtin_prefetch(buckets[i]);
    }

    uint64_t unsettled = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t value = search(buckets[i], width, sf_key_at(width, keys, i));
        bool spilled = sf_bucket_may_have_spilled(buckets[i], width, hashes[i]);
        values[i] = value;
        unsettled |= (uint64_t)(spilled & (value == SF_NO_VALUE)) << i;
    }

    for (uint64_t rest = unsettled; rest; rest &= rest - 1)
        __builtin_prefetch(sf_second_bucket(&shape, hashes[__builtin_ctzll(rest)]));
    for (uint64_t rest = unsettled; rest; rest &= rest - 1) {
        size_t i = __builtin_ctzll(rest);
        values[i] = search(sf_second_bucket(&shape, hashes[i]), width, sf_key_at(width, keys, i));
    }
}

SF_INLINE uint32_t sf_get(const struct sf_array *array, sf_bucket_search *search, const void *key)
{
    if (array->width == SF_KEY_32)
        return sf_get_one(&array->shape, SF_KEY_32, search, key);
    if (array->width == SF_KEY_48)
        return sf_get_one(&array->shape, SF_KEY_48, search, key);
    return sf_get_one(&array->shape, SF_KEY_128, search, key);
}

SF_INLINE void sf_get_batch(const struct sf_array *array, sf_bucket_search *search,
                            const void *keys, uint32_t *values, size_t count)
{
    for (size_t done = 0; done < count; done += SF_GET_RUN) {
        const char *run = (const char *)keys + done * array->width;
        size_t length = count - done < SF_GET_RUN ? count - done : SF_GET_RUN;
        if (array->width == SF_KEY_32)
            sf_get_run(array->shape, SF_KEY_32, search, run, values + done, length);
        else if (array->width == SF_KEY_48)
            sf_get_run(array->shape, SF_KEY_48, search, run, values + done, length);
        else
            sf_get_run(array->shape, SF_KEY_128, search, run, values + done, length);
    }
}

/* Only where sf_use_avx2 said so. */
uint32_t sf_get_avx2(const struct sf_array *array, const void *key);
void sf_get_batch_avx2(const struct sf_array *array, const void *keys, uint32_t *values,
                       unsigned count);

#endif
