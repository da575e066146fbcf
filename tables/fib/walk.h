/* The readers' side of a trie. The addresses of a batch go down it a level at a time, together, so
 * that their cache misses overlap. */
#ifndef SF_TABLES_FIB_WALK_H
#define SF_TABLES_FIB_WALK_H

#include "tables/fib/family.h"

#define SF_WALK_BATCH 32
/* Fewer addresses than this leave a vector too empty to pay, and are walked one by one. */
#define SF_FEWEST_FOR_BATCH 4

/* Gives each of 1 to SF_WALK_BATCH addresses its hop, with SF_MARK if it met one. Returns whether
 * any did. The tables are one for each address, or else one for all. */
typedef bool sf_walk(const struct sf_family_table *const *tables, bool each, enum sf_family family,
                     const void *addresses, uint16_t *hops, unsigned count);

sf_walk sf_walk_scalar, sf_walk_avx2, sf_walk_avx512;

/* Ends such a walk of IPv6 addresses, for a vector that has met a compact node. Each has its entry
 * of `level`, with what it inherits. */
bool sf_walk_on(uint64_t *entries, unsigned level, const void *addresses, uint16_t *hops,
                unsigned count);

/* As sf_walk, but from IPv6 ranges, where a mark says to ask the trie. The ranges are `shared` by
 * all, or if that is NULL are those of a table for each address, which need not have any. */
typedef bool sf_searcher(const struct sf_family_table *const *tables,
                         const struct sf_ranges *shared, const void *addresses, uint16_t *hops,
                         unsigned count);

sf_searcher sf_search_scalar, sf_search_avx2, sf_search_avx512;

SF_INLINE unsigned sf_address_byte(enum sf_family family, const void *addresses, size_t i,
                                   unsigned position)
{
    if (family == SF_IPV4)
        return (uint8_t)(((const uint32_t *)addresses)[i] >> (24 - 8 * position));
    return ((const uint8_t *)addresses)[16 * i + position];
}

SF_INLINE unsigned sf_first_bytes(enum sf_family family, const void *addresses, size_t i)
{
    return sf_address_byte(family, addresses, i, 0) << 8 | sf_address_byte(family, addresses, i, 1);
}

/* The entry from which an address starts: in the top if there is one, and else the root. */
SF_INLINE uint64_t sf_first_entry(const struct sf_family_table *table, const struct sf_top *top,
                                  enum sf_family family, const void *addresses, size_t i)
{
    return SF_LOAD(top ? &top->entries[sf_first_bytes(family, addresses, i)] : &table->trie.root);
}

#endif
