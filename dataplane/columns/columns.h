/* Arithmetic on several packets at once, so that a rule is written once for every processor.
 *
 * Each packet has a lane. A column (`sf_column`) holds the same four bytes of every lane's packet,
 * and takes C's operators. A set of lanes (`sf_lanes`) is what a comparison gives, and takes &, |
 * and ~. Each instruction set defines these types, SF_LANES, and:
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
 */
#ifndef SF_DATAPLANE_COLUMNS_COLUMNS_H
#define SF_DATAPLANE_COLUMNS_COLUMNS_H

#include <string.h>

#include "dataplane/bits.h"

#if defined(SF_COLUMNS_AVX512)
#include "dataplane/columns/avx512.h"
#elif defined(SF_COLUMNS_AVX2)
#include "dataplane/columns/avx2.h"
#else
#include "dataplane/columns/scalar.h"
#endif

static inline sf_column sf_column_load(const void *words)
{
    sf_column column;
    memcpy(&column, words, sizeof(column));
    return column;
}

static inline void sf_column_store(void *words, sf_column column)
{
    memcpy(words, &column, sizeof(column));
}

static inline sf_lanes sf_is(sf_column column, uint32_t value)
{
    return sf_equal(column, sf_all(value));
}

static inline sf_lanes sf_under(sf_column column, uint32_t value)
{
    return sf_less(column, sf_all(value));
}

static inline sf_lanes sf_over(sf_column column, uint32_t value)
{
    return sf_less(sf_all(value), column);
}

#endif
