/* SIMD arithmetic, so that a lookup or a packet rule is written once for every processor.
 *
 * Each address or packet has a lane. A column (`sf_column`) holds four bytes for every lane, and
 * takes C's operators. A set of lanes (`sf_lanes`) is what a comparison gives, and takes &, | and
 * ~.
 *
 * A file chooses its instruction set by defining SF_COLUMNS_AVX512, SF_COLUMNS_AVX2 or neither.
 * Each set defines these types, SF_LANES, SF_VECTOR to declare an inline function that uses them,
 * and:
 *
 *     sf_all(value)                     the value in every lane
 *     sf_equal(a, b), sf_less(a, b)     sf_less takes its numbers for signed
 *     sf_choose(lanes, a, b)            a in those lanes, and b in the rest
 *     sf_any(lanes), sf_bits_of(lanes)  whether there are any; a bit for each
 *     sf_lanes_of(bits)                 the other way, ignoring bits past the last lane
 *     sf_first_lanes(count)             all of them, if there are no more than that
 *     sf_read_columns(places, offset)   sixteen bytes from each lane's place, as four columns
 *     sf_upper_halves(words)            of one 64-bit word a lane
 *     sf_swap_bytes(column)
 *     sf_gather(table, indices)         acquire loads
 *
 * The vector sets also define these, for the route lookup. With AVX2 they take fewer instructions
 * than a comparison and sf_choose.
 *
 *     sf_lane_numbers()                 0, 1, 2 and so on
 *     sf_bits_having(a, bits)           a bit for each lane in which `a` has any of the bits
 *     sf_has_any(a, bits)               whether there is such a lane
 *     sf_if_any(a, bits, yes, no)       `yes` in those lanes, and `no` in the rest
 *     sf_if_at_most(a, b, yes)          `yes` where a <= b as unsigned numbers, and 0 in the rest
 */
#ifndef SF_TABLES_COLUMNS_COLUMNS_H
#define SF_TABLES_COLUMNS_COLUMNS_H

#include <string.h>

#if defined(SF_COLUMNS_AVX512)
#include "tables/columns/avx512.h"
#elif defined(SF_COLUMNS_AVX2)
#include "tables/columns/avx2.h"
#else
#include "tables/columns/scalar.h"
#endif

SF_VECTOR sf_column sf_column_load(const void *words)
{
    sf_column column;
    memcpy(&column, words, sizeof(column));
    return column;
}

SF_VECTOR void sf_column_store(void *words, sf_column column)
{
    memcpy(words, &column, sizeof(column));
}

SF_VECTOR sf_lanes sf_is(sf_column column, uint32_t value)
{
    return sf_equal(column, sf_all(value));
}

SF_VECTOR sf_lanes sf_under(sf_column column, uint32_t value)
{
    return sf_less(column, sf_all(value));
}

SF_VECTOR sf_lanes sf_over(sf_column column, uint32_t value)
{
    return sf_less(sf_all(value), column);
}

#endif
