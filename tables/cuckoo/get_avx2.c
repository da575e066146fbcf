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

/* Likewise, the same quarter of two buckets. */
AVX2 static inline __m256i load_quarters(const union sf_bucket *a, const union sf_bucket *b,
                                         unsigned quarter)
{
    __m256i words;
    sf_trace_load(a);
    __asm__ volatile("vmovdqa %1, %x0"
                     : "=x"(words)
                     : "m"(((const __m128i *)a)[quarter])
                     : "memory");
    sf_trace_load(b);
    __asm__ volatile("vinserti128 $1, %1, %0, %0"
                     : "+x"(words)
                     : "m"(((const __m128i *)b)[quarter])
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

/* Of two keys, one in each half. The last quarter of a bucket is its values and its state. */
AVX2 static inline __m256i candidates_128(const union sf_bucket *a, const union sf_bucket *b,
                                          __m256i wanted)
{
    __m256i before = load_quarters(a, b, SF_WIDE_SLOTS), same[SF_WIDE_SLOTS];
    for (unsigned slot = 0; slot < SF_WIDE_SLOTS; slot++)
        same[slot] = _mm256_cmpeq_epi32(load_quarters(a, b, slot), wanted);
    __m256i values = load_quarters(a, b, SF_WIDE_SLOTS);
    __m256i after = load_quarters(a, b, SF_WIDE_SLOTS);

    /* Narrows each slot's sixteen bytes of comparison to one lane. The fourth lane is false. */
    __m256i bytes = _mm256_packs_epi16(_mm256_packs_epi32(same[0], same[1]),
                                       _mm256_packs_epi32(same[2], _mm256_setzero_si256()));
    /* A slot's byte of `faults` is zero if it was full before and is the same after. */
    __m256i faults = (before ^ after) | (~before & _mm256_set1_epi8(1));
    faults = _mm256_shuffle_epi8(faults, _mm256_setr_epi32(0x0c0c0c0c, 0x0d0d0d0d, 0x0e0e0e0e, 0,
                                                           0x0c0c0c0c, 0x0d0d0d0d, 0x0e0e0e0e, 0));
    return ~values & _mm256_cmpeq_epi32(bytes & ~faults, _mm256_set1_epi32(-1));
}

/* Halves the candidates of two vectors, and so fits them in one. */
AVX2 static inline __m256i merge(__m256i a, __m256i b)
{
    return _mm256_max_epu32(even_lanes(a, b), odd_lanes(a, b));
}

/* The values of four keys, from their four vectors of candidates. */
AVX2 static inline __m128i settle_32(__m256i a, __m256i b, __m256i c, __m256i d)
{
    __m256i pairs = merge(merge(a, b), merge(c, d));
    __m128i best = _mm_max_epu32(_mm256_castsi256_si128(pairs), _mm256_extracti128_si256(pairs, 1));
    return _mm_sub_epi32(best, _mm_set1_epi32(1));
}

/* Likewise, from the candidates of the first and second keys, and of the third and fourth. */
AVX2 static inline __m128i settle_128(__m256i early, __m256i late)
{
    __m256i pairs = merge(early, late), best = merge(pairs, pairs);
    return ~_mm_unpacklo_epi32(_mm256_castsi256_si128(best), _mm256_extracti128_si256(best, 1));
}

AVX2 static inline __m128i search_four(const union sf_bucket *const *buckets,
                                       enum sf_key_width width, const char *keys)
{
    if (width == SF_KEY_32) {
        __m256i each[4];
        for (size_t n = 0; n < 4; n++)
            each[n] = candidates_32(buckets[n], keys + n * SF_KEY_32);
        return settle_32(each[0], each[1], each[2], each[3]);
    }
    const __m256i_u *wanted = (const __m256i_u *)keys;
    __m256i early = candidates_128(buckets[0], buckets[1], wanted[0]);
    return settle_128(early, candidates_128(buckets[2], buckets[3], wanted[1]));
}

AVX2 static inline uint32_t search_one(const union sf_bucket *bucket, enum sf_key_width width,
                                       const char *key)
{
    if (width == SF_KEY_32) {
        __m256i one = candidates_32(bucket, key);
        return _mm_cvtsi128_si32(settle_32(one, one, one, one));
    }
    __m256i one =
        candidates_128(bucket, bucket, _mm256_zextsi128_si256(_mm_loadu_si128((const void *)key)));
    return _mm_cvtsi128_si32(settle_128(one, one));
}

AVX2 static inline void search(const union sf_bucket *const *buckets, enum sf_key_width width,
                               const char *keys, uint32_t *values, size_t count, size_t known)
{
    for (size_t i = 0; i + 4 <= count; i += 4) {
        for (size_t n = 0; n < 4 && i + SF_GET_LEAD + 4 <= known; n++)
            __builtin_prefetch(buckets[i + SF_GET_LEAD + n]);
        _mm_storeu_si128((void *)(values + i), search_four(buckets + i, width, keys + i * width));
    }
    for (size_t i = count / 4 * 4; i < count; i++)
        values[i] = search_one(buckets[i], width, keys + i * width);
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
