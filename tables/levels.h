/* What lookups read for one address family.
 *
 * A route belongs to the level that its length rounds up to: 16, 24, 32, 40 and so on. There it is
 * expanded into every entry that it covers and that no longer route of that level does. The answer
 * for an address is its entry in the longest level that has one. So a route change rewrites at most
 * one entry for any address, which is why a lookup sees the answer before or after it.
 *
 * Levels 16 and 24 are dense. Each longer one is a cuckoo table, and hints spare most of the gets:
 * a mark in the dense leaf for IPv4, and for IPv6 a set of levels, indexed by a hash of the /32.
 */
#ifndef SF_LEVELS_H
#define SF_LEVELS_H

#include <endian.h>

#include "tables/dense.h"

#define SF_FIRST_HASHED_LEVEL 32
#define SF_HASHED_LEVELS 13
#define SF_REGIONS (1 << 16)

/* Set in the value, beside the hop, of a host route's own entry. */
#define SF_HOST (1U << SF_HOP_BITS)

/* An address of either family, with its first bit at the top. */
typedef unsigned __int128 sf_bits;

struct sf_levels {
    /* Each is NULL until first needed. Its store pairs with the lookup's load. */
    struct sf_dense dense;
    struct sf_cuckoo *_Atomic tables[SF_HASHED_LEVELS];
    _Atomic uint16_t *_Atomic hints; /* for each region, bit n if tables[n] may have an entry */

    enum sf_family family;
    uint64_t seed;
    struct sf_cuckoo *populations; /* routes by region and level, to know when a hint can go */
};

static inline unsigned sf_level_of(unsigned length)
{
    return length <= 16 ? 16 : (length + 7) / 8 * 8;
}

static inline unsigned sf_table_number(unsigned level)
{
    return (level - SF_FIRST_HASHED_LEVEL) / 8;
}

static inline enum sf_key_width sf_level_width(unsigned level)
{
    return level == 32 ? SF_KEY_32 : level <= 48 ? SF_KEY_48 : SF_KEY_128;
}

/* Writes the key, in a table of that width, of the first `level` bits of an address. */
SF_INLINE void sf_level_key(enum sf_key_width width, unsigned level, sf_bits address, void *key)
{
    uint64_t high = address >> 64;
    if (width == SF_KEY_32)
        memcpy(key, &(uint32_t){high >> 32}, width);
    else if (width == SF_KEY_48)
        memcpy(key, &(uint64_t){high >> (64 - level)}, width);
    else
        memcpy(key, &(sf_bits){address & ~(sf_bits)0 << (128 - level)}, width);
}

/* The hash need not be secret: a collision costs gets that the stated bound already counts. */
SF_INLINE uint32_t sf_ipv6_region(sf_bits address)
{
    return (uint32_t)(address >> 96) * 0x9e3779b1U >> 16;
}

SF_INLINE sf_bits sf_bits_from(const void *wire)
{
    uint64_t words[2];
    memcpy(words, wire, sizeof(words));
    return (sf_bits)be64toh(words[0]) << 64 | be64toh(words[1]);
}

/* Threads: any reader. */
void sf_levels_lookup4(const struct sf_levels *levels, const uint32_t *addresses, uint16_t *hops,
                       unsigned count);
void sf_levels_lookup6(const struct sf_levels *levels, const void *addresses, uint16_t *hops,
                       unsigned count);

/* Threads, for all below: the writer. Those that can fail return 0, -ENOMEM or -EBUSY. */

/* Announces a new route at that level, before its entries are written. */
int sf_levels_enter(struct sf_levels *levels, sf_bits address, unsigned level);
/* Undoes that, after its entries are gone. */
void sf_levels_leave(struct sf_levels *levels, sf_bits address, unsigned level);

/* Sets an entry, or removes it for SF_NO_HOP. Can fail only if the entry is new. */
int sf_levels_write(struct sf_levels *levels, sf_bits address, unsigned level, uint16_t value);

void sf_levels_measure(const struct sf_levels *levels, struct sf_fib_stats *stats);
void sf_levels_destroy(struct sf_levels *levels);

#endif
