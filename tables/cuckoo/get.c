#include "tables/cuckoo/get.h"

#include "tables/cpu.h"
#include "tables/cuckoo/table.h"
#include "tables/cuckoo_private.h"

static inline void search(const union sf_bucket *const *buckets, enum sf_key_width width,
                          const char *keys, uint32_t *values, size_t count, size_t known)
{
    for (size_t i = 0; i < count; i++) {
        if (i + SF_GET_LEAD < known)
            __builtin_prefetch(buckets[i + SF_GET_LEAD]);
        values[i] = sf_bucket_get(buckets[i], width, sf_key_at(width, keys, i));
    }
}

uint32_t sf_cuckoo_get(const struct sf_cuckoo *table, const void *key)
{
    const struct sf_array *array = SF_LOAD(&table->array);
#ifdef __x86_64__
    if (array->vector >= SF_AVX2)
        return sf_get_avx2(array, key);
#endif
    return sf_get(array, search, key);
}

void sf_cuckoo_get_batch(const struct sf_cuckoo *table, const void *keys, uint32_t *values,
                         unsigned count)
{
    const struct sf_array *array = SF_LOAD(&table->array);
#ifdef __x86_64__
    if (array->vector == SF_AVX512) {
        sf_get_batch_avx512(array, keys, values, count);
        return;
    }
    if (array->vector == SF_AVX2) {
        sf_get_batch_avx2(array, keys, values, count);
        return;
    }
#endif
    sf_get_batch(array, search, keys, values, count);
}

void sf_cuckoo_get_each(const struct sf_cuckoo *const *tables, const void *keys, uint32_t *values,
                        unsigned count)
{
    if (count == 0)
        return;
    uintptr_t differences = 0;
    for (size_t i = 0; i < count; i++)
        differences |= (uintptr_t)tables[i] ^ (uintptr_t)tables[0];
    if (!differences) {
        sf_cuckoo_get_batch(tables[0], keys, values, count);
        return;
    }
    enum sf_key_width width = SF_LOAD(&tables[0]->array)->width;
    for (size_t i = 0; i < count; i++) {
        const struct sf_shape *shape = &SF_LOAD(&tables[i]->array)->shape;
        if (shape->count > SF_CACHED_BUCKETS)
            __builtin_prefetch(
                sf_bucket_at(shape, sf_first_hash(shape, width, sf_key_at(width, keys, i))));
    }
    for (size_t i = 0; i < count; i++)
        values[i] = sf_cuckoo_get(tables[i], (const char *)keys + i * width);
}
