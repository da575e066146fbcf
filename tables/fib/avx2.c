/* The loads and stores of walk_vector.h and search_vector.h, for eight lanes. */
#include "tables/fib/walk.h"

#ifdef __x86_64__
#define SF_COLUMNS_AVX2
#include "tables/fib/search_vector.h"

/* Plain loads, since on many processors of this level a gather is slower. */
SF_VECTOR struct entries fetch(const _Atomic uint64_t *words, sf_column numbers)
{
    long long got[SF_LANES];
#pragma GCC unroll 8
    for (unsigned lane = 0; lane < SF_LANES; lane++)
        got[lane] = (long long)SF_LOAD(&words[numbers[lane]]);
    __m256 first = (__m256)_mm256_setr_epi64x(got[0], got[1], got[4], got[5]);
    __m256 second = (__m256)_mm256_setr_epi64x(got[2], got[3], got[6], got[7]);
    return (struct entries){(sf_column)_mm256_shuffle_ps(first, second, _MM_SHUFFLE(2, 0, 2, 0)),
                            (sf_column)_mm256_shuffle_ps(first, second, _MM_SHUFFLE(3, 1, 3, 1))};
}

SF_VECTOR sf_column load_ipv4(const char *addresses, unsigned count)
{
    return (sf_column)_mm256_maskload_epi32((const int *)addresses,
                                            (__m256i)(sf_lane_numbers() < count));
}

SF_VECTOR sf_column load_ipv6(const char *addresses, unsigned count, unsigned n)
{
    sf_column wire = {0};
#pragma GCC unroll 8
    for (size_t lane = 0; lane < SF_LANES; lane++) {
        uint32_t word = 0;
        if (lane < count)
            memcpy(&word, addresses + 16 * lane + sizeof(word) * n, sizeof(word));
        wire[lane] = word;
    }
    return sf_swap_bytes(wire);
}

SF_VECTOR void store_hops(uint16_t *hops, sf_column values, unsigned count)
{
    __m128i packed = _mm_packus_epi32(_mm256_castsi256_si128((__m256i)values),
                                      _mm256_extracti128_si256((__m256i)values, 1));
    if (count == SF_LANES)
        _mm_storeu_si128((void *)hops, packed);
    else
        for (unsigned lane = 0; lane < count; lane++)
            hops[lane] = values[lane];
}

SF_TARGET_COLUMNS static inline size_t rank(const int32_t *bounds, size_t count, int32_t bound)
{
    const __m256i *halves = (const __m256i *)bounds, wanted = _mm256_set1_epi32(bound);
    /* Packing leaves two bits for each bound, and swaps the middle quarters. */
    __m256i below = _mm256_packs_epi32(_mm256_cmpgt_epi32(wanted, halves[0]),
                                       _mm256_cmpgt_epi32(wanted, halves[1]));
    uint32_t order = ((uint64_t)1 << 2 * count) - 1;
    order = (order & 0xff0000ff) | (order >> 8 & 0xff00) | (order << 8 & 0xff0000);
    return __builtin_popcountll(_mm256_movemask_epi8(below) & order & 0x55555555);
}

SF_TARGET_AVX2 bool sf_walk_avx2(const struct sf_family_table *const *tables, bool each,
                                 enum sf_family family, const void *addresses, uint16_t *hops,
                                 unsigned count)
{
    return walk(tables, each, family, addresses, hops, count);
}

SF_TARGET_AVX2 __attribute__((flatten)) bool
sf_search_avx2(const struct sf_family_table *const *tables, const struct sf_ranges *shared,
               const void *addresses, uint16_t *hops, unsigned count)
{
    return search(tables, shared, addresses, hops, count);
}
#endif
