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
/* Up to this many keys of a group go to their second buckets without a look at the filters. */
#define SF_GET_UNFILTERED 8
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

/* The first buckets of a run of keys. */
struct sf_first_probes {
    alignas(SF_CACHE_LINE) uint32_t hashes[SF_GET_RUN];
    const union sf_bucket *buckets[SF_GET_RUN];
};

/* Those keys of the run that go on to their second buckets. */
struct sf_second_probes {
    alignas(SF_CACHE_LINE) char keys[SF_GET_RUN * SF_KEY_128];
    const union sf_bucket *buckets[SF_GET_RUN];
    uint32_t values[SF_GET_RUN];
    uint8_t positions[SF_GET_RUN];
};

SF_INLINE void sf_aim_group(struct sf_first_probes *restrict first, size_t start,
                            const struct sf_shape *shape, enum sf_key_width width, const char *keys,
                            size_t count)
{
    /* Two loops, so that the second is vectorised even where the first cannot be. */
    const struct sf_hasher *hasher = &shape->hashers[0];
    uint32_t *hashes = first->hashes + start;
    for (size_t n = 0; n < count; n++)
        hashes[n] = sf_condense(hasher, width, sf_key_at(width, keys, start + n));
    for (size_t n = 0; n < count; n++) {
        hashes[n] = sf_scramble(hasher, hashes[n]);
        first->buckets[start + n] = sf_bucket_at(shape, hashes[n]);
    }
    if (start < SF_GET_LEAD && shape->count > SF_CACHED_BUCKETS) {
#pragma GCC unroll 8
        for (size_t n = 0; n < count; n++)
            __builtin_prefetch(first->buckets[start + n]);
    }
}

/* Finds the buckets of the groups from `start` on, up to `end` or beyond. Returns where it stopped.
 */
SF_INLINE size_t sf_aim_first(struct sf_first_probes *first, size_t start, size_t end,
                              const struct sf_shape *shape, enum sf_key_width width,
                              const char *keys, size_t run)
{
    for (; start < RTE_MIN(end, run); start += SF_GET_GROUP) {
        if (run - start >= SF_GET_GROUP)
            sf_aim_group(first, start, shape, width, keys, SF_GET_GROUP);
        else
            sf_aim_group(first, start, shape, width, keys, run - start);
    }
    return RTE_MIN(start, run);
}

/* The first probe of a group. Returns, as a set, the keys that are to have a second. */
SF_INLINE uint32_t sf_probe_first(const struct sf_first_probes *first, size_t start,
                                  enum sf_key_width width, sf_bucket_search *search,
                                  const char *keys, uint32_t *values, size_t count, size_t aimed)
{
    uint32_t filters[SF_GET_GROUP], absent = 0, spilled = 0;
    search(first->buckets + start, width, keys + start * width, values + start, count,
           aimed - start);
    for (uint32_t n = 0; n < (uint32_t)count; n++)
        absent |= (uint32_t)(values[start + n] == SF_NO_VALUE) << n;
    /* So few have most likely spilled, and cost less to look for than the filters do to read. */
    if (__builtin_popcount(absent) <= SF_GET_UNFILTERED)
        return absent;
#pragma GCC unroll 8
    for (size_t n = 0; n < count; n++)
        filters[n] = sf_bucket_filter(first->buckets[start + n], width);
    for (uint32_t n = 0; n < (uint32_t)count; n++)
        spilled |= (filters[n] >> sf_filter_bit(width, first->hashes[start + n]) & 1) << n;
    return absent & spilled;
}

/* Adds a set of a group's keys to the `count` that are there, and returns the new count. They go in
 * fours, the last key repeating, since the end of a loop over just the set is never predicted. */
SF_INLINE size_t sf_aim_second(struct sf_second_probes *second, size_t count,
                               const struct sf_shape *shape, enum sf_key_width width,
                               const char *keys, size_t start, uint32_t set)
{
    while (set) {
#pragma GCC unroll 4
        for (size_t n = 0, i = 0; n < 4; n++, count++, set &= set - 1) {
            i = set ? start + __builtin_ctz(set) : i;
            second->positions[count] = i;
            memcpy(second->keys + count * width, keys + i * width, width);
            second->buckets[count] = sf_second_bucket(shape, width, sf_key_at(width, keys, i));
            __builtin_prefetch(second->buckets[count]);
        }
    }
    return count;
}

/* The steps of sf_get_one, each taken for many keys in a loop that has no branch to mispredict. */
SF_INLINE void sf_get_run(const struct sf_shape *shape, enum sf_key_width width,
                          sf_bucket_search *search, const char *keys, uint32_t *values,
                          size_t count)
{
    struct sf_first_probes first;
    struct sf_second_probes second;
    size_t aimed = 0, seconds = 0;
    for (size_t start = 0; start < count; start += SF_GET_GROUP) {
        /* Hashing stays just ahead of prefetching, so that it too overlaps the cache misses. */
        aimed = sf_aim_first(&first, aimed, start + SF_GET_LEAD + SF_GET_GROUP, shape, width, keys,
                             count);
        uint32_t set =
            count - start >= SF_GET_GROUP
                ? sf_probe_first(&first, start, width, search, keys, values, SF_GET_GROUP, aimed)
                : sf_probe_first(&first, start, width, search, keys, values, count - start, aimed);
        seconds = sf_aim_second(&second, seconds, shape, width, keys, start, set);
    }
    for (size_t i = 0; i < seconds; i += 4) {
        search(second.buckets + i, width, second.keys + i * width, second.values + i, 4, 4);
        for (size_t n = i; n < i + 4; n++)
            values[second.positions[n]] = second.values[n];
    }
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
