/* A cell for each IPv4 /24, which answers most lookups by itself.
 *
 * A cell is what the trie says of its /24: a hop, under a mark in the sign bit. SF_ASK_TRIE stands
 * where there are longer prefixes, or where the hop does not fit. Cells have one byte while nearly
 * all of the table's hops fit in one, and otherwise two.
 *
 * The cells of a /8 are a piece, and a /8 has a piece of its own only while it has the prefixes to
 * pay for one. The others share two pieces that never change: one is blank, and one asks the trie.
 *
 * Routes of 8 bits or fewer are kept beside the cells, so that no change rewrites more than a /9.
 * They answer for blank cells. */
#ifndef SF_TABLES_FIB_INDEX_H
#define SF_TABLES_FIB_INDEX_H

#include "tables/fib/trie.h"

#define SF_ASK_TRIE (-1)
#define SF_PIECES 256
#define SF_PIECE_CELLS 65536U
/* A /8 gets a piece at this many prefixes, and sooner in a large table. It keeps it down to half.
 */
#define SF_PREFIXES_FOR_PIECE 256

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): readers get lines to themselves. */
struct sf_index {
    struct sf_retired retired; /* first, so that it converts to the index */
    bool wide;                 /* its cells have two bytes */

    /* By first byte: where the cell of 0.0.0.0 would be, if the piece reached back so far. Each
     * store pairs with a lookup's load: the cells are filled. */
    alignas(SF_CACHE_LINE) _Atomic uintptr_t origins[SF_PIECES];
    _Atomic uint16_t short_hops[SF_PIECES];

    /* The writer's. */
    struct sf_index_census {
        uint32_t prefixes_in[SF_PIECES]; /* those of 9 to 31 bits */
        size_t prefixes;
        size_t misfits; /* those whose hops do not fit in a narrow cell */
    } census;
    size_t own_pieces, prefixes_covered; /* the second, by the first */
    uint8_t next_to_review;
};

/* For a table that has no index. Once any table has had one, it sends every lookup to the trie. */
extern struct sf_index sf_no_index;

SF_INLINE uint16_t sf_most_in_cell(bool wide)
{
    return wide ? INT16_MAX : INT8_MAX;
}

/* Threads, for these two: any reader. `wide` is the index's own. */

SF_INLINE void *sf_index_cell(const struct sf_index *index, bool wide, size_t address)
{
    return (void *)(SF_LOAD(&index->origins[address >> 24]) + (address >> 8 << wide));
}

SF_INLINE int32_t sf_cell_read(const void *cell, bool wide)
{
    return wide ? SF_LOAD((const _Atomic int16_t *)cell) : SF_LOAD((const _Atomic int8_t *)cell);
}

/* Threads, for all below: the writer. */

/* It has no pieces yet. It has the census of `old` and the other width, or if that is NULL, has
 * counted no route. NULL without memory. */
struct sf_index *sf_index_create(const struct sf_trie *trie, const struct sf_index *old);
void sf_index_release(struct sf_retired *retired);

/* Counts a route in or out, as `change` is 1 or -1. */
void sf_index_count(struct sf_index *index, struct sf_span span, uint16_t hop, int change);

/* Follows a change to the trie on the way to `span`, or under it. Also makes or drops a few pieces,
 * at a fraction of a millisecond each. */
void sf_index_refresh(struct sf_index *index, const struct sf_trie *trie, struct sf_span span);

/* Whether an index of the other width would now be better. */
bool sf_index_has_wrong_width(const struct sf_index *index);

/* False while so many lookups would go on to the trie that it is better alone. */
static inline bool sf_index_is_useful(const struct sf_index *index)
{
    return 10 * index->prefixes_covered > 9 * index->census.prefixes;
}

/* What lookups read, and all that it takes. */
size_t sf_index_lookup_bytes(const struct sf_index *index);
size_t sf_index_bytes(const struct sf_index *index);

#endif
