/* The loads and stores of walk_vector.h and search_vector.h, for sixteen lanes. */
#include "tables/fib/walk.h"

#ifdef __x86_64__
#define SF_COLUMNS_AVX512
#include "tables/fib/search_vector.h"

SF_VECTOR sf_column permute(__m512i first, __m512i second, sf_column order)
{
    return (sf_column)_mm512_permutex2var_epi32(first, (__m512i)order, second);
}

/* C11 has no atomic gather. On x86 it reads each aligned word whole, and after the load that gave
 * the word's number. ThreadSanitizer does not see it. */
SF_VECTOR __m512i gather(const _Atomic uint64_t *words, __m256i numbers)
{
    /* Told that every lane is wanted, gcc leaves the gather waiting for its register's last use. */
    __mmask8 every = 0xff;
    __asm__("" : "+k"(every));
    return _mm512_mask_i32gather_epi64(_mm512_setzero_si512(), every, numbers, (const void *)words,
                                       8);
}

SF_VECTOR struct entries fetch(const _Atomic uint64_t *words, sf_column numbers)
{
    const sf_column even = 2 * sf_lane_numbers();
    for (unsigned lane = 0; lane < SF_LANES; lane++)
        sf_trace_load(&words[numbers[lane]]);
    __m512i first = gather(words, _mm512_castsi512_si256((__m512i)numbers));
    __m512i second = gather(words, _mm512_extracti64x4_epi64((__m512i)numbers, 1));
    return (struct entries){permute(first, second, even), permute(first, second, even + 1)};
}

SF_VECTOR sf_column load_ipv4(const char *addresses, unsigned count)
{
    return (sf_column)_mm512_maskz_loadu_epi32(_bzhi_u32(UINT32_MAX, count), addresses);
}

SF_VECTOR sf_column load_ipv6(const char *addresses, unsigned count, unsigned n)
{
    const sf_column fourth = {0, 4, 8, 12, 16, 20, 24, 28, 0, 4, 8, 12, 16, 20, 24, 28};
    uint32_t halves = _bzhi_u32(UINT32_MAX, 2 * count);
    __m512i fours[4];
    for (size_t i = 0; i < 4; i++)
        fours[i] = _mm512_maskz_loadu_epi64(halves >> 8 * i, addresses + 64 * i);
    __m512i wire = _mm512_mask_mov_epi32((__m512i)permute(fours[0], fours[1], fourth + n), 0xff00,
                                         (__m512i)permute(fours[2], fours[3], fourth + n));
    return sf_swap_bytes((sf_column)wire);
}

SF_VECTOR void store_hops(uint16_t *hops, sf_column values, unsigned count)
{
    _mm256_mask_storeu_epi16(hops, _bzhi_u32(UINT32_MAX, count),
                             _mm512_cvtepi32_epi16((__m512i)values));
}

SF_TARGET_COLUMNS static inline size_t rank(const int32_t *bounds, size_t count, int32_t bound)
{
    __m512i wanted = _mm512_set1_epi32(bound), line = _mm512_load_si512(bounds);
    return __builtin_popcountll(_mm512_mask_cmpgt_epi32_mask((1 << count) - 1, wanted, line));
}

SF_TARGET_AVX512 bool sf_walk_avx512(const struct sf_family_table *const *tables, bool each,
                                     enum sf_family family, const void *addresses, uint16_t *hops,
                                     unsigned count)
{
    return walk(tables, each, family, addresses, hops, count);
}

SF_TARGET_AVX512 __attribute__((flatten)) bool
sf_search_avx512(const struct sf_family_table *const *tables, const struct sf_ranges *shared,
                 const void *addresses, uint16_t *hops, unsigned count)
{
    return search(tables, shared, addresses, hops, count);
}
#endif
