/* What lookups read for one address family.
 *
 * A route belongs to the level that its length rounds up to: 16, 24, 32, 40 and so on. There it is
 * expanded into every entry that it covers and that no longer route of that level does. The answer
 * for an address is its entry in the longest level that has one. So a route change rewrites at most
 * one entry for any address, which is why a lookup sees the answer before or after it.
 *
 * Levels 16 and 24 are dense, and the rest are in cuckoo tables. Hints spare most of the gets: a
 * mark in the dense leaf for IPv4, and for IPv6 a set of levels, indexed by a hash of the /32.
 */
#ifndef SF_LEVELS_H
#define SF_LEVELS_H

#include "tables/dense.h"
#include "tables/span.h"

#define SF_FIRST_HASHED_LEVEL 32
#define SF_LAST_NARROW_LEVEL 48
#define SF_REGIONS (1 << 16)

/* Set beside the hop in a host route's own entry. */
#define SF_HOST (1U << SF_HOP_BITS)

/* Levels whose keys have one width share a table, so that one batch can ask about them all. A value
 * is the entry less one, which turns SF_NO_VALUE into SF_NO_HOP. */
enum sf_table {
    SF_NARROW_TABLE, /* IPv6 levels 32 to 48 */
    SF_WIDE_TABLE,   /* IPv6 levels 56 to 120 */
    SF_HOST_TABLE,   /* a family's last level */
    SF_TABLES,
};

struct sf_levels {
    /* Each is NULL until first needed. Its store pairs with the lookup's load. */
    struct sf_dense dense;
    struct sf_cuckoo *_Atomic tables[SF_TABLES];
    _Atomic uint16_t *_Atomic hints; /* for each region, the levels that may have an entry */

    enum sf_family family;
    uint64_t seed;
    struct sf_cuckoo *populations; /* routes by region and level, to know when a hint can go */
};

static inline unsigned sf_level_of(unsigned length)
{
    return length <= 16 ? 16 : (length + 7) / 8 * 8;
}

/* A hashed level's bit in a set of levels. */
static inline unsigned sf_level_bit(unsigned level)
{
    return 1U << (level - SF_FIRST_HASHED_LEVEL) / 8;
}

static inline unsigned sf_longest_level(unsigned set)
{
    return SF_FIRST_HASHED_LEVEL + 8 * (31 - __builtin_clz(set));
}

/* The hash need not be secret: a collision costs gets that the stated bound already counts. */
SF_INLINE uint32_t sf_ipv6_region(sf_bits address)
{
    return (uint32_t)(address >> 96) * 0x9e3779b1U >> 16;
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

/* Whether these spans, which are as long as a level, all lack an entry. */
bool sf_levels_are_blank(const struct sf_levels *levels, const struct sf_spans *spans);

/* Sets the entries of spans as long as a level, or removes them for SF_NO_HOP. Can fail only at an
 * entry that is new. */
int sf_levels_write(struct sf_levels *levels, const struct sf_spans *spans, uint16_t entry);

void sf_levels_measure(const struct sf_levels *levels, struct sf_fib_stats *stats);
void sf_levels_destroy(struct sf_levels *levels);

#endif
