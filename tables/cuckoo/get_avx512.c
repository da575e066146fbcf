/* Searches the buckets of four keys at once, each read in one load, with no branch. As in
 * get_avx2.c each slot gives a candidate, and the greatest wins. A key's candidates end up in a
 * quarter of the vector. */
#include "tables/cuckoo/get.h"

#ifdef __x86_64__
#include <immintrin.h>

#define AVX512 SF_TARGET_AVX512

/* As load_half in get_avx2.c. */
AVX512 static inline __m512i load_line(const union sf_bucket *bucket)
{
    __m512i words;
    sf_trace_load(bucket);
    __asm__ volatile("vmovdqa64 %1, %0" : "=v"(words) : "m"(*(const __m512i *)bucket) : "memory");
    return words;
}

/* Gives each bucket's nth quarter to quarters[n], in the place of that bucket's key. */
AVX512 static inline void load_quarters(const union sf_bucket *const four[4], __m512i quarters[4])
{
    __m512i a = load_line(four[0]), b = load_line(four[1]);
    __m512i c = load_line(four[2]), d = load_line(four[3]);
    __m512i low_ab = _mm512_shuffle_i32x4(a, b, 0x44), high_ab = _mm512_shuffle_i32x4(a, b, 0xee);
    __m512i low_cd = _mm512_shuffle_i32x4(c, d, 0x44), high_cd = _mm512_shuffle_i32x4(c, d, 0xee);
    quarters[0] = _mm512_shuffle_i32x4(low_ab, low_cd, 0x88);
    quarters[1] = _mm512_shuffle_i32x4(low_ab, low_cd, 0xdd);
    quarters[2] = _mm512_shuffle_i32x4(high_ab, high_cd, 0x88);
    quarters[3] = _mm512_shuffle_i32x4(high_ab, high_cd, 0xdd);
}

AVX512 static inline __m512i even_lanes(__m512i a, __m512i b)
{
    return (__m512i)_mm512_shuffle_ps((__m512)a, (__m512)b, _MM_SHUFFLE(2, 0, 2, 0));
}

AVX512 static inline __m512i odd_lanes(__m512i a, __m512i b)
{
    return (__m512i)_mm512_shuffle_ps((__m512)a, (__m512)b, _MM_SHUFFLE(3, 1, 3, 1));
}

/* A candidate is the value plus one, as it is stored. An empty slot matches key 0, and loses. */
AVX512 static inline __m512i candidates_32(const union sf_bucket *const four[4], const char *keys,
                                           unsigned count)
{
    __m512i quarters[4];
    load_quarters(four, quarters);
    __m512i wanted = _mm512_permutexvar_epi32(
        _mm512_setr_epi32(0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3),
        _mm512_castsi128_si512(_mm_maskz_loadu_epi32((1U << count) - 1, keys)));
    __mmask16 early = _mm512_cmpeq_epi32_mask(odd_lanes(quarters[0], quarters[1]), wanted);
    __mmask16 late =
        _mm512_mask_cmpeq_epi32_mask(0x7777, odd_lanes(quarters[2], quarters[3]), wanted);
    __m512i candidates = _mm512_maskz_mov_epi32(early, even_lanes(quarters[0], quarters[1]));
    return _mm512_mask_max_epu32(candidates, late, candidates,
                                 even_lanes(quarters[2], quarters[3]));
}

/* Each slot's byte of its bucket's state, in that slot's lane. */
AVX512 static inline __m512i load_generations(const union sf_bucket *const four[4])
{
    __m128i states = _mm_setzero_si128();
    states = _mm_insert_epi32(states, (int)SF_LOAD(&four[0]->wide.state), 0);
    states = _mm_insert_epi32(states, (int)SF_LOAD(&four[1]->wide.state), 1);
    states = _mm_insert_epi32(states, (int)SF_LOAD(&four[2]->wide.state), 2);
    states = _mm_insert_epi32(states, (int)SF_LOAD(&four[3]->wide.state), 3);
    return _mm512_cvtepu8_epi32(states);
}

/* A candidate is the complement of the value. */
AVX512 static inline __m512i candidates_128(const union sf_bucket *const four[4], const char *keys,
                                            unsigned count)
{
    __m512i before = load_generations(four), quarters[4];
    load_quarters(four, quarters);
    __m512i after = load_generations(four);

    /* Folds each slot's sixteen bytes of difference from the key into one lane. */
    __m512i wanted = _mm512_maskz_loadu_epi64((1U << 2 * count) - 1, keys);
    __m512i a = quarters[0] ^ wanted, b = quarters[1] ^ wanted, c = quarters[2] ^ wanted;
    __m512i ab = even_lanes(a, b) | odd_lanes(a, b), cc = even_lanes(c, c) | odd_lanes(c, c);
    __m512i faults = even_lanes(ab, cc) | odd_lanes(ab, cc) | (before ^ after);

    __mmask16 full = _mm512_mask_test_epi32_mask(0x7777, before, _mm512_set1_epi32(1));
    return _mm512_maskz_mov_epi32(_mm512_mask_testn_epi32_mask(full, faults, faults), ~quarters[3]);
}

/* Up to four keys. A missing one's bucket is stood in for by the first. */
AVX512 static inline void search_four(const union sf_bucket *const *buckets,
                                      enum sf_key_width width, const char *keys, uint32_t *values,
                                      unsigned count)
{
    const union sf_bucket *four[4] = {buckets[0], buckets[count > 1], buckets[count > 2 ? 2 : 0],
                                      buckets[count > 3 ? 3 : 0]};
    __m512i candidates =
        width == SF_KEY_32 ? candidates_32(four, keys, count) : candidates_128(four, keys, count);
    candidates = _mm512_max_epu32(candidates, _mm512_shuffle_epi32(candidates, _MM_PERM_BADC));
    candidates = _mm512_max_epu32(candidates, _mm512_shuffle_epi32(candidates, _MM_PERM_CDAB));
    __m128i best = _mm512_castsi512_si128(
        _mm512_permutexvar_epi32(_mm512_castsi128_si512(_mm_setr_epi32(0, 4, 8, 12)), candidates));
    _mm_mask_storeu_epi32(values, (1U << count) - 1,
                          width == SF_KEY_32 ? _mm_sub_epi32(best, _mm_set1_epi32(1)) : ~best);
}

AVX512 static inline void search(const union sf_bucket *const *buckets, enum sf_key_width width,
                                 const char *keys, uint32_t *values, size_t count, size_t known)
{
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        for (size_t n = 0; n < 4 && i + SF_GET_LEAD + 4 <= known; n++)
            __builtin_prefetch(buckets[i + SF_GET_LEAD + n]);
        search_four(buckets + i, width, keys + i * width, values + i, 4);
    }
    if (i < count)
        search_four(buckets + i, width, keys + i * width, values + i, count - i);
}

AVX512 __attribute__((flatten)) void sf_get_batch_avx512(const struct sf_array *array,
                                                         const void *keys, uint32_t *values,
                                                         unsigned count)
{
    sf_get_batch(array, search, keys, values, count);
}
#endif
