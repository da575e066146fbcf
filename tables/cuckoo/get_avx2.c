/* Searches all the slots of a bucket at once, with no branch.
 *
 * A bucket gives a vector of candidates, one for each slot: the complement of the value where the
 * slot holds the key, and something less elsewhere. The greatest candidate wins. */
#include "tables/cuckoo/get.h"

#ifdef __x86_64__
#include <immintrin.h>

#define AVX2 SF_TARGET_AVX2

/* C11 has no atomic load this wide. On x86 each aligned word of it is read whole, and in order with
 * the loads around it, so this only has to keep the compiler from moving or repeating it. Being
 * assembly, it is also a read that ThreadSanitizer does not see. */
AVX2 static inline __m256i load_half(const union sf_bucket *bucket, unsigned half)
{
    __m256i words;
    sf_trace_load(bucket);
    __asm__ volatile("vmovdqa %1, %0"
                     : "=x"(words)
                     : "m"(((const __m256i *)bucket)[half])
                     : "memory");
    return words;
}

AVX2 static inline __m256i even_lanes(__m256i a, __m256i b)
{
    return (__m256i)_mm256_shuffle_ps((__m256)a, (__m256)b, _MM_SHUFFLE(2, 0, 2, 0));
}

AVX2 static inline __m256i odd_lanes(__m256i a, __m256i b)
{
    return (__m256i)_mm256_shuffle_ps((__m256)a, (__m256)b, _MM_SHUFFLE(3, 1, 3, 1));
}

/* The low halves of those of a bucket's seven slots whose high halves are `wanted`. */
AVX2 static inline __m256i matching_slots(__m256i first, __m256i second, __m256i wanted)
{
    return even_lanes(first, second) & _mm256_setr_epi32(-1, -1, -1, -1, -1, -1, -1, 0) &
           _mm256_cmpeq_epi32(odd_lanes(first, second), wanted);
}

/* Here a candidate is the value plus one, as it is stored. An empty slot matches key 0, and loses.
 */
AVX2 static inline __m256i candidates_32(const union sf_bucket *bucket, const char *key)
{
    __m256i first = load_half(bucket, 0), second = load_half(bucket, 1);
    return matching_slots(first, second, _mm256_broadcastd_epi32(_mm_loadu_si32(key)));
}

AVX2 static inline __m256i candidates_128(const union sf_bucket *bucket, const char *key)
{
    uint32_t before = SF_LOAD(&bucket->wide.state);
    __m256i first = load_half(bucket, 0), second = load_half(bucket, 1);
    uint32_t after = SF_LOAD(&bucket->wide.state);

    /* Narrows each slot's sixteen bytes of comparison to one lane. The fourth lane is false. */
    __m256i wanted = _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)key));
    __m256i two = _mm256_cmpeq_epi32(first, wanted), third = _mm256_cmpeq_epi32(second, wanted);
    __m128i bytes = _mm_packs_epi16(
        _mm_packs_epi32(_mm256_castsi256_si128(two), _mm256_extracti128_si256(two, 1)),
        _mm_packs_epi32(_mm256_castsi256_si128(third), _mm_setzero_si128()));

    /* A slot's byte of `faults` is zero if it was full before and is the same after. */
    uint32_t faults = (before ^ after) | (~before & 0x010101);
    bytes = _mm_andnot_si128(_mm_cvtepu8_epi32(_mm_cvtsi32_si128((int)faults)), bytes);
    __m128i found = _mm_cmpeq_epi32(bytes, _mm_set1_epi32(-1));
    return _mm256_zextsi128_si256(_mm_andnot_si128(_mm256_extracti128_si256(second, 1), found));
}

AVX2 static inline __m256i candidates(const union sf_bucket *const *buckets,
                                      enum sf_key_width width, const char *keys, size_t i)
{
    const char *key = keys + i * width;
    return width == SF_KEY_32 ? candidates_32(buckets[i], key) : candidates_128(buckets[i], key);
}

/* Halves the candidates of two vectors, and so fits them in one. */
AVX2 static inline __m256i merge(__m256i a, __m256i b)
{
    return _mm256_max_epu32(even_lanes(a, b), odd_lanes(a, b));
}

/* The values of four keys, from their four vectors of candidates. */
AVX2 static inline __m128i settle(enum sf_key_width width, __m256i a, __m256i b, __m256i c,
                                  __m256i d)
{
    __m256i pairs = merge(merge(a, b), merge(c, d));
    __m128i best = _mm_max_epu32(_mm256_castsi256_si128(pairs), _mm256_extracti128_si256(pairs, 1));
    return width == SF_KEY_32 ? _mm_sub_epi32(best, _mm_set1_epi32(1)) : ~best;
}

AVX2 static inline void search(const union sf_bucket *const *buckets, enum sf_key_width width,
                               const char *keys, uint32_t *values, size_t count, size_t known)
{
    for (size_t i = 0; i + 4 <= count; i += 4) {
        for (size_t n = 0; n < 4 && i + SF_GET_LEAD + 4 <= known; n++)
            __builtin_prefetch(buckets[i + SF_GET_LEAD + n]);
        __m256i a = candidates(buckets, width, keys, i),
                b = candidates(buckets, width, keys, i + 1);
        __m256i c = candidates(buckets, width, keys, i + 2),
                d = candidates(buckets, width, keys, i + 3);
        _mm_storeu_si128((void *)(values + i), settle(width, a, b, c, d));
    }
    for (size_t i = count / 4 * 4; i < count; i++) {
        __m256i one = candidates(buckets, width, keys, i);
        values[i] = _mm_cvtsi128_si32(settle(width, one, one, one, one));
    }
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
