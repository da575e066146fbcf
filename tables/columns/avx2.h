/* Columns of eight lanes. See columns.h. */
#ifndef SF_TABLES_COLUMNS_AVX2_H
#define SF_TABLES_COLUMNS_AVX2_H

#include <immintrin.h>
#include <stdatomic.h>
#include <stdint.h>

#include "tables/cpu.h"
#include "tables/shared.h"

#define SF_TARGET_COLUMNS SF_TARGET_AVX2
#define SF_VECTOR SF_TARGET_COLUMNS SF_INLINE
#define SF_LANES 8

typedef uint32_t sf_column __attribute__((vector_size(32)));
typedef int32_t sf_lanes __attribute__((vector_size(32))); /* -1 or 0 in each */

struct sf_columns {
    sf_column words[4];
};

SF_VECTOR sf_column sf_all(uint32_t value)
{
    return (sf_column){0} + value;
}

SF_VECTOR sf_lanes sf_equal(sf_column a, sf_column b)
{
    return a == b;
}

SF_VECTOR sf_lanes sf_less(sf_column a, sf_column b)
{
    return (sf_lanes)a < (sf_lanes)b;
}

SF_VECTOR sf_column sf_lane_numbers(void)
{
    return (sf_column){0, 1, 2, 3, 4, 5, 6, 7};
}

SF_VECTOR uint32_t sf_bits_having(sf_column a, uint32_t bits)
{
    return _mm256_movemask_ps((__m256)((a & bits) != 0));
}

SF_VECTOR bool sf_has_any(sf_column a, uint32_t bits)
{
    return !_mm256_testz_si256((__m256i)a, (__m256i)sf_all(bits));
}

SF_VECTOR sf_column sf_if_any(sf_column a, uint32_t bits, sf_column yes, sf_column no)
{
    sf_column none = (sf_column)((a & bits) == 0);
    return (no & none) | (yes & ~none);
}

SF_VECTOR sf_column sf_if_at_most(sf_column a, sf_column b, sf_column yes)
{
    return yes & (sf_column)(a <= b);
}

SF_VECTOR uint32_t sf_bits_of(sf_lanes lanes)
{
    return _mm256_movemask_ps((__m256)lanes);
}

SF_VECTOR bool sf_any(sf_lanes lanes)
{
    return sf_bits_of(lanes) != 0;
}

SF_VECTOR sf_lanes sf_first_lanes(unsigned count)
{
    return sf_less(sf_lane_numbers(), sf_all(count));
}

SF_VECTOR sf_lanes sf_lanes_of(uint32_t bits)
{
    return (sf_all(bits) & (sf_column){1, 2, 4, 8, 16, 32, 64, 128}) != 0;
}

SF_VECTOR sf_column sf_upper_halves(const uint64_t *words)
{
    __m256 halves = _mm256_shuffle_ps(_mm256_loadu_ps((const void *)words),
                                      _mm256_loadu_ps((const void *)(words + 4)), 0xdd);
    return (sf_column)_mm256_permute4x64_epi64((__m256i)halves, 0xd8);
}

SF_VECTOR sf_column sf_choose(sf_lanes lanes, sf_column chosen, sf_column other)
{
    return (sf_column)_mm256_blendv_epi8((__m256i)other, (__m256i)chosen, (__m256i)lanes);
}

SF_VECTOR struct sf_columns sf_read_columns(void *const *places, int offset)
{
    __m256i rows[4], low[2], high[2];
    for (int i = 0; i < 4; i++)
        rows[i] = _mm256_loadu2_m128i((const void *)((const char *)places[i + 4] + offset),
                                      (const void *)((const char *)places[i] + offset));
    for (int i = 0; i < 2; i++) {
        low[i] = _mm256_unpacklo_epi32(rows[2 * i], rows[2 * i + 1]);
        high[i] = _mm256_unpackhi_epi32(rows[2 * i], rows[2 * i + 1]);
    }
    return (struct sf_columns){{(sf_column)_mm256_unpacklo_epi64(low[0], low[1]),
                                (sf_column)_mm256_unpackhi_epi64(low[0], low[1]),
                                (sf_column)_mm256_unpacklo_epi64(high[0], high[1]),
                                (sf_column)_mm256_unpackhi_epi64(high[0], high[1])}};
}

SF_VECTOR sf_column sf_swap_bytes(sf_column column)
{
    __m128i order = _mm_setr_epi8(3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12);
    return (sf_column)_mm256_shuffle_epi8((__m256i)column, _mm256_broadcastsi128_si256(order));
}

/* Plain loads, since on many processors of this level a gather is slower. */
SF_VECTOR sf_column sf_gather(const _Atomic uint32_t *table, sf_column indices)
{
    uint32_t words[SF_LANES];
#pragma GCC unroll 8
    for (unsigned lane = 0; lane < SF_LANES; lane++)
        words[lane] = atomic_load_explicit(&table[indices[lane]], memory_order_acquire);
    return (sf_column){words[0], words[1], words[2], words[3],
                       words[4], words[5], words[6], words[7]};
}

#endif
