/* Eight lanes for walk_vector.h and search_vector.h. */
#include "tables/fib/walk.h"

#ifdef __x86_64__
#include <immintrin.h>

#define VECTOR SF_TARGET_AVX2 SF_INLINE
#define LANES 8

typedef uint32_t lanes __attribute__((vector_size(32), may_alias));

struct entries {
    lanes low, high;
};

VECTOR lanes if_any(lanes a, uint32_t mask, lanes yes, lanes no)
{
    lanes none = (lanes)((a & mask) == 0);
    return (no & none) | (yes & ~none);
}

VECTOR lanes if_at_most(lanes a, lanes b, lanes yes)
{
    return yes & (lanes)(a <= b);
}

VECTOR bool has_any(lanes a, uint32_t mask)
{
    return !_mm256_testz_si256((__m256i)a, _mm256_set1_epi32((int)mask));
}

/* Plain loads, since on many processors of this level a gather is slower. */
VECTOR struct entries fetch(const _Atomic uint64_t *words, lanes numbers)
{
    long long got[LANES];
#pragma GCC unroll 8
    for (unsigned lane = 0; lane < LANES; lane++)
        got[lane] = (long long)SF_LOAD(&words[numbers[lane]]);
    __m256 first = (__m256)_mm256_setr_epi64x(got[0], got[1], got[4], got[5]);
    __m256 second = (__m256)_mm256_setr_epi64x(got[2], got[3], got[6], got[7]);
    return (struct entries){(lanes)_mm256_shuffle_ps(first, second, _MM_SHUFFLE(2, 0, 2, 0)),
                            (lanes)_mm256_shuffle_ps(first, second, _MM_SHUFFLE(3, 1, 3, 1))};
}

VECTOR lanes lane_numbers(void)
{
    return (lanes){0, 1, 2, 3, 4, 5, 6, 7};
}

VECTOR lanes load_ipv4(const char *addresses, unsigned count)
{
    return (lanes)_mm256_maskload_epi32((const int *)addresses, (__m256i)(lane_numbers() < count));
}

VECTOR lanes load_ipv6(const char *addresses, unsigned count, unsigned n)
{
    const __m128i swap = _mm_setr_epi8(3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12);
    lanes wire = {0};
#pragma GCC unroll 8
    for (size_t lane = 0; lane < LANES; lane++) {
        uint32_t word = 0;
        if (lane < count)
            memcpy(&word, addresses + 16 * lane + sizeof(word) * n, sizeof(word));
        wire[lane] = word;
    }
    return (lanes)_mm256_shuffle_epi8((__m256i)wire, _mm256_broadcastsi128_si256(swap));
}

VECTOR void store_hops(uint16_t *hops, lanes values, unsigned count)
{
    __m128i packed = _mm_packus_epi32(_mm256_castsi256_si128((__m256i)values),
                                      _mm256_extracti128_si256((__m256i)values, 1));
    if (count == LANES)
        _mm_storeu_si128((void *)hops, packed);
    else
        for (unsigned lane = 0; lane < count; lane++)
            hops[lane] = values[lane];
}

VECTOR uint32_t set_of(lanes a, uint32_t mask)
{
    return _mm256_movemask_ps((__m256)((a & mask) != 0));
}

SF_TARGET_AVX2 static inline size_t rank(const int32_t *bounds, size_t count, int32_t bound)
{
    const __m256i *halves = (const __m256i *)bounds, wanted = _mm256_set1_epi32(bound);
    /* Packing leaves two bits for each bound, and swaps the middle quarters. */
    __m256i below = _mm256_packs_epi32(_mm256_cmpgt_epi32(wanted, halves[0]),
                                       _mm256_cmpgt_epi32(wanted, halves[1]));
    uint32_t order = ((uint64_t)1 << 2 * count) - 1;
    order = (order & 0xff0000ff) | (order >> 8 & 0xff00) | (order << 8 & 0xff0000);
    return __builtin_popcountll(_mm256_movemask_epi8(below) & order & 0x55555555);
}

#include "tables/fib/search_vector.h"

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
