/* A vector compare picks the slot, and the same atomic loads as in the portable code confirm it. */
#include "tables/get.h"

#ifdef __x86_64__
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,bmi,bmi2")))

/* C11 has no atomic load this wide. On x86 each aligned word of it is read whole, and in order with
 * the loads around it, so this only has to keep the compiler from moving it. Being assembly, it is
 * also the one read of a table that ThreadSanitizer does not see. */
AVX2 static inline __m256i load_half(const union sf_bucket *bucket, unsigned half)
{
    __m256i words;
    __asm__ volatile("vmovdqa %1, %0"
                     : "=x"(words)
                     : "m"(((const __m256i *)bucket)[half])
                     : "memory");
    return words;
}

AVX2 static inline uint32_t search_narrow(const union sf_bucket *bucket, enum sf_key_width width,
                                          struct sf_key key)
{
    /* AVX2 compares signed words only, so both sides have their top bit flipped. The eighth word is
     * no slot, and has a limit that nothing is below. */
    uint64_t base = sf_narrow_base(width, key);
    int64_t limit = INT64_MIN + (int64_t)sf_value_limit(width);
    __m256i bases = _mm256_set1_epi64x((int64_t)(base ^ (uint64_t)INT64_MIN));
    __m256i low = _mm256_cmpgt_epi64(_mm256_set1_epi64x(limit),
                                     _mm256_sub_epi64(load_half(bucket, 0), bases));
    __m256i high = _mm256_cmpgt_epi64(_mm256_setr_epi64x(limit, limit, limit, INT64_MIN),
                                      _mm256_sub_epi64(load_half(bucket, 1), bases));
    unsigned matches = _mm256_movemask_pd(_mm256_castsi256_pd(low)) |
                       _mm256_movemask_pd(_mm256_castsi256_pd(high)) << 4;

    /* With no match, slot 0 is as good as any. */
    sf_trace_read(bucket);
    uint64_t difference = SF_LOAD(&bucket->narrow.slots[_tzcnt_u32(matches) % 8]) - base;
    return difference < sf_value_limit(width) ? (uint32_t)difference : SF_NO_VALUE;
}

AVX2 static inline uint32_t search_wide(const union sf_bucket *bucket, struct sf_key key)
{
    uint32_t generations = SF_LOAD(&bucket->wide.generations);
    __m256i wanted =
        _mm256_broadcastsi128_si256(_mm_set_epi64x((int64_t)key.words[1], (int64_t)key.words[0]));
    __m256i low = _mm256_cmpeq_epi64(load_half(bucket, 0), wanted);
    __m256i high = _mm256_cmpeq_epi64(load_half(bucket, 1), wanted);
    unsigned words = _mm256_movemask_pd(_mm256_castsi256_pd(low)) |
                     _mm256_movemask_pd(_mm256_castsi256_pd(high)) << 4;

    /* Bit 2n is set if slot n is full and both its words are equal. */
    unsigned full = sf_generation(generations, 0) % 2 | sf_generation(generations, 1) % 2 << 2 |
                    sf_generation(generations, 2) % 2 << 4;
    unsigned matches = words & words >> 1 & full;
    uint32_t value = sf_wide_confirm(bucket, _tzcnt_u32(matches) / 2 % 4, generations);
    return value | -(uint32_t)(matches == 0);
}

AVX2 static inline uint32_t search(const union sf_bucket *bucket, enum sf_key_width width,
                                   struct sf_key key)
{
    sf_trace_read(bucket);
    return width == SF_KEY_128 ? search_wide(bucket, key) : search_narrow(bucket, width, key);
}

AVX2 __attribute__((flatten)) uint32_t sf_get_avx2(const struct sf_array *array, const void *key)
{
    return sf_get(array, search, key);
}

AVX2 __attribute__((flatten)) void sf_get_batch_avx2(const struct sf_array *array, const void *keys,
                                                     uint32_t *values, unsigned count)
{
    sf_get_batch(array, search, keys, values, count);
}
#endif
