/* Eight lanes for walk_vector.h. */
#include "tables/walk.h"

#ifdef __x86_64__
#include <immintrin.h>

#define VECTOR SF_TARGET_AVX2 SF_INLINE
#define LANES 8

typedef uint32_t lanes __attribute__((vector_size(32)));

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

VECTOR lanes load_ipv4(const char *addresses, unsigned count)
{
    const lanes positions = {0, 1, 2, 3, 4, 5, 6, 7};
    return (lanes)_mm256_maskload_epi32((const int *)addresses, (__m256i)(positions < count));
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

#include "tables/walk_vector.h"

SF_TARGET_AVX2 bool sf_walk_avx2(const struct sf_family_table *const *tables, bool each,
                                 enum sf_family family, const void *addresses, uint16_t *hops,
                                 unsigned count)
{
    return walk(tables, each, family, addresses, hops, count);
}
#endif
