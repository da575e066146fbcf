/* Prefixes in the form that is quick to work on. */
#ifndef SF_TABLES_FIB_SPAN_H
#define SF_TABLES_FIB_SPAN_H

#include <endian.h>

#include "tables/prefix.h"

/* An address of either family, with its first bit at the top. */
typedef unsigned __int128 sf_bits;

struct sf_span {
    sf_bits address;
    unsigned length;
};

static inline sf_bits sf_bits_from(const void *wire)
{
    uint64_t words[2];
    memcpy(words, wire, sizeof(words));
    return (sf_bits)be64toh(words[0]) << 64 | be64toh(words[1]);
}

static inline uint8_t sf_byte_of(sf_bits address, unsigned position)
{
    return address >> (120 - 8 * position);
}

static inline struct sf_span sf_span_of(sf_bits address, unsigned length)
{
    return (struct sf_span){length ? address & ~(sf_bits)0 << (128 - length) : 0, length};
}

static inline bool sf_span_holds(struct sf_span span, sf_bits address)
{
    return sf_span_of(address, span.length).address == span.address;
}

/* How many leading bits two different addresses share. */
static inline unsigned sf_common_bits(sf_bits a, sf_bits b)
{
    uint64_t high = (a ^ b) >> 64;
    return high ? __builtin_clzll(high) : 64 + __builtin_clzll(a ^ b);
}

/* How many spans of `length` it covers or lies in. */
static inline uint32_t sf_span_parts(struct sf_span span, unsigned length)
{
    return span.length < length ? 1U << (length - span.length) : 1;
}

static inline struct sf_prefix sf_span_prefix(struct sf_span span, enum sf_family family)
{
    struct sf_prefix prefix = {.address.family = family, .length = span.length};
    uint64_t words[2] = {htobe64(span.address >> 64), htobe64(span.address)};
    memcpy(prefix.address.bytes, words, sizeof(words));
    return prefix;
}

#endif
