/* Prefixes in the form that is quick to work on, and as keys of cuckoo tables. */
#ifndef SF_SPAN_H
#define SF_SPAN_H

#include <endian.h>

#include "tables/hash.h"

/* An address of either family, with its first bit at the top. */
typedef unsigned __int128 sf_bits;

struct sf_span {
    sf_bits address;
    unsigned length;
};

#define SF_MOST_SPANS 128

/* Several spans of one length. */
struct sf_spans {
    unsigned length, count;
    sf_bits addresses[SF_MOST_SPANS];
};

SF_INLINE sf_bits sf_bits_from(const void *wire)
{
    uint64_t words[2];
    memcpy(words, wire, sizeof(words));
    return (sf_bits)be64toh(words[0]) << 64 | be64toh(words[1]);
}

/* The bit that follows the first `length`, which is under 128. */
SF_INLINE sf_bits sf_bit_after(unsigned length)
{
    return (sf_bits)1 << (127 - length);
}

SF_INLINE struct sf_span sf_span_of(sf_bits address, unsigned length)
{
    return (struct sf_span){length ? address & -sf_bit_after(length - 1) : 0, length};
}

/* Writes the key of the first `length` bits of an address. Where there is room, a set bit follows
 * them, so that prefixes of different lengths can share a table. */
SF_INLINE void sf_span_key(enum sf_key_width width, sf_bits address, unsigned length, void *key)
{
    if (width == SF_KEY_128) {
        sf_bits end = length < 128 ? sf_bit_after(length) : 0;
        memcpy(key, &(sf_bits){end ? (address & -end) | end : address}, width);
        return;
    }
    uint64_t end = (uint64_t)1 << (63 - length % 64);
    uint64_t word = ((uint64_t)(address >> 64) & -end) | end;
    if (width == SF_KEY_32)
        memcpy(key, &(uint32_t){word >> 32}, width);
    else
        memcpy(key, &word, width);
}

/* Writes the spans' keys end to end. */
static inline void sf_spans_keys(enum sf_key_width width, const struct sf_spans *spans, char *keys)
{
    for (size_t i = 0; i < spans->count; i++)
        sf_span_key(width, spans->addresses[i], spans->length, keys + i * width);
}

#endif
