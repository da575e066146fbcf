/* A B+ tree that cuts the 32-bit keys into ranges, each with a hop. Each step of a search reads one
 * cache line of bounds, which a vector compares with the key at once.
 *
 * The ranges are in leaves, which never change. A copy takes a node's place by one store to the
 * lowest branch whose bounds stay the same, so each key has its old hop or its new. */
#ifndef SF_TABLES_FIB_TREE_H
#define SF_TABLES_FIB_TREE_H

#include "tables/fib/node.h"
#include "tables/memory/pool.h"

#define SF_BOUNDS 16
#define SF_ROW_RANGES 11
#define SF_LEAF_ROWS 15

/* A link is the number of a node's first word, as in node.h, plus its height. Link 0 is a leaf with
 * no hops, since the page there is all zeros. */
#define SF_HEIGHT_BITS 3U
#define SF_TALLEST 2

/* Bounds are the last keys of all the parts but the last, and then INT32_MAX. So a key is in the
 * part whose number is that of the bounds below it. */
struct sf_branch {
    int32_t bounds[SF_BOUNDS];
    _Atomic uint32_t links[SF_BOUNDS]; /* each store pairs with a lookup's load */
};

struct sf_row {
    int32_t bounds[SF_ROW_RANGES - 1];
    uint16_t hops[SF_ROW_RANGES];
    uint16_t count;
};

struct sf_leaf {
    int32_t bounds[SF_BOUNDS];
    struct sf_row rows[]; /* all full but the last */
};

static_assert(sizeof(struct sf_row) == SF_CACHE_LINE, "a row is one cache line");

/* Bounds are signed, since AVX2 compares nothing else. Adding this converts either way. */
#define SF_BOUND_BIAS 0x80000000U

SF_INLINE void *sf_tree_node(_Atomic uint64_t *words, uint32_t link)
{
    return (void *)(words + (link & ~SF_HEIGHT_BITS));
}

/* Threads, for all below: the writer. A tree is the link to its root. The caller publishes a new
 * one before the pool next collects. */

/* It starts after the one before it. */
struct sf_range {
    uint32_t last;
    uint32_t value;
};

#define SF_RANGES_AT_ONCE 128

/* Gives the keys from `first` on the hops of up to SF_RANGES_AT_ONCE ranges. False if the tree is
 * full or memory is short, and then only some keys have them. */
bool sf_tree_paint(struct sf_pool *pool, uint32_t *tree, uint32_t first,
                   const struct sf_range *ranges, unsigned count);

/* Starts to fetch the key's leaf. */
void sf_tree_prefetch(uint32_t tree, uint32_t key);

/* Retires every node. */
void sf_tree_retire(struct sf_pool *pool, uint32_t tree);

#endif
