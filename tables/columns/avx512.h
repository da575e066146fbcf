/* Columns of sixteen lanes. See columns.h. */
#ifndef SF_TABLES_COLUMNS_AVX512_H
#define SF_TABLES_COLUMNS_AVX512_H

#include <immintrin.h>
#include <stdatomic.h>
#include <stdint.h>

#include "tables/cpu.h"
#include "tables/shared.h"

#define SF_TARGET_COLUMNS SF_TARGET_AVX512
#define SF_VECTOR SF_TARGET_COLUMNS SF_INLINE
#define SF_LANES 16

typedef uint32_t sf_column __attribute__((vector_size(64)));
typedef __mmask16 sf_lanes;

struct sf_columns {
    sf_column words[4];
};

SF_VECTOR sf_column sf_all(uint32_t value)
{
    return (sf_column){0} + value;
}

SF_VECTOR sf_lanes sf_equal(sf_column a, sf_column b)
{
    return _mm512_cmpeq_epi32_mask((__m512i)a, (__m512i)b);
}

SF_VECTOR sf_lanes sf_less(sf_column a, sf_column b)
{
    return _mm512_cmplt_epi32_mask((__m512i)a, (__m512i)b);
}

SF_VECTOR sf_column sf_lane_numbers(void)
{
    return (sf_column){0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
}

SF_VECTOR uint32_t sf_bits_having(sf_column a, uint32_t bits)
{
    return _mm512_test_epi32_mask((__m512i)a, (__m512i)sf_all(bits));
}

SF_VECTOR bool sf_has_any(sf_column a, uint32_t bits)
{
    return sf_bits_having(a, bits);
}

SF_VECTOR sf_column sf_if_any(sf_column a, uint32_t bits, sf_column yes, sf_column no)
{
    return (sf_column)_mm512_mask_mov_epi32((__m512i)no, sf_bits_having(a, bits), (__m512i)yes);
}

SF_VECTOR sf_column sf_if_at_most(sf_column a, sf_column b, sf_column yes)
{
    return (sf_column)_mm512_maskz_mov_epi32(_mm512_cmple_epu32_mask((__m512i)a, (__m512i)b),
                                             (__m512i)yes);
}

SF_VECTOR uint32_t sf_bits_of(sf_lanes lanes)
{
    return lanes;
}

SF_VECTOR bool sf_any(sf_lanes lanes)
{
    return lanes != 0;
}

SF_VECTOR sf_lanes sf_first_lanes(unsigned count)
{
    return _bzhi_u32(UINT32_MAX, count);
}

SF_VECTOR sf_lanes sf_lanes_of(uint32_t bits)
{
    return bits;
}

SF_VECTOR sf_column sf_upper_halves(const uint64_t *words)
{
    sf_column odd = {1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31};
    return (sf_column)_mm512_permutex2var_epi32(_mm512_loadu_si512(words), (__m512i)odd,
                                                _mm512_loadu_si512(words + 8));
}

SF_VECTOR sf_column sf_choose(sf_lanes lanes, sf_column chosen, sf_column other)
{
    return (sf_column)_mm512_mask_blend_epi32(lanes, (__m512i)other, (__m512i)chosen);
}

SF_VECTOR __m128i sf_read_row(const void *place, int offset)
{
    return _mm_loadu_si128((const void *)((const char *)place + offset));
}

SF_VECTOR struct sf_columns sf_read_columns(void *const *places, int offset)
{
    __m512i rows[4], low[2], high[2];
    for (int i = 0; i < 4; i++) {
        rows[i] = _mm512_castsi128_si512(sf_read_row(places[i], offset));
        rows[i] = _mm512_inserti32x4(rows[i], sf_read_row(places[i + 4], offset), 1);
        rows[i] = _mm512_inserti32x4(rows[i], sf_read_row(places[i + 8], offset), 2);
        rows[i] = _mm512_inserti32x4(rows[i], sf_read_row(places[i + 12], offset), 3);
    }
    for (int i = 0; i < 2; i++) {
        low[i] = _mm512_unpacklo_epi32(rows[2 * i], rows[2 * i + 1]);
        high[i] = _mm512_unpackhi_epi32(rows[2 * i], rows[2 * i + 1]);
    }
    return (struct sf_columns){{(sf_column)_mm512_unpacklo_epi64(low[0], low[1]),
                                (sf_column)_mm512_unpackhi_epi64(low[0], low[1]),
                                (sf_column)_mm512_unpacklo_epi64(high[0], high[1]),
                                (sf_column)_mm512_unpackhi_epi64(high[0], high[1])}};
}

SF_VECTOR sf_column sf_swap_bytes(sf_column column)
{
    __m512i order = _mm512_set4_epi32(0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203);
    return (sf_column)_mm512_shuffle_epi8((__m512i)column, order);
}

/* x86 reads each aligned word whole, and before any read that depends on it. */
SF_VECTOR sf_column sf_gather(const _Atomic uint32_t *table, sf_column indices)
{
    return (sf_column)_mm512_i32gather_epi32((__m512i)indices, (const void *)table, 4);
}

#endif
