/* Columns of one lane, for any processor. See columns.h. */
#ifndef SF_TABLES_COLUMNS_SCALAR_H
#define SF_TABLES_COLUMNS_SCALAR_H

#include <stdatomic.h>
#include <stdint.h>
#include <string.h>

#define SF_VECTOR static inline
#define SF_LANES 1

typedef uint32_t sf_column;
typedef uint32_t sf_lanes; /* only the lowest bit counts */

struct sf_columns {
    sf_column words[4];
};

SF_VECTOR sf_column sf_all(uint32_t value)
{
    return value;
}

SF_VECTOR sf_lanes sf_equal(sf_column a, sf_column b)
{
    return a == b;
}

SF_VECTOR sf_lanes sf_less(sf_column a, sf_column b)
{
    return (int32_t)a < (int32_t)b;
}

SF_VECTOR uint32_t sf_bits_of(sf_lanes lanes)
{
    return lanes & 1;
}

SF_VECTOR bool sf_any(sf_lanes lanes)
{
    return sf_bits_of(lanes);
}

SF_VECTOR sf_lanes sf_first_lanes(unsigned count)
{
    return count > 0;
}

SF_VECTOR sf_lanes sf_lanes_of(uint32_t bits)
{
    return bits;
}

SF_VECTOR sf_column sf_upper_halves(const uint64_t *words)
{
    return *words >> 32;
}

SF_VECTOR sf_column sf_choose(sf_lanes lanes, sf_column chosen, sf_column other)
{
    return sf_any(lanes) ? chosen : other;
}

SF_VECTOR struct sf_columns sf_read_columns(void *const *places, int offset)
{
    struct sf_columns columns;
    memcpy(&columns, (const char *)*places + offset, sizeof(columns));
    return columns;
}

SF_VECTOR sf_column sf_swap_bytes(sf_column column)
{
    return __builtin_bswap32(column);
}

/* Acquire, pairing with the release that each caller names. */
SF_VECTOR sf_column sf_gather(const _Atomic uint32_t *table, sf_column indices)
{
    return atomic_load_explicit(&table[indices], memory_order_acquire);
}

#endif
