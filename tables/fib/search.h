/* The readers' side of ranges.h. The file of each vector level finds the trees for a batch in its
 * own way, and has its own way to rank a key among bounds. */
#ifndef SF_TABLES_FIB_SEARCH_H
#define SF_TABLES_FIB_SEARCH_H

#include "tables/fib/walk.h"

/* How many of `count` bounds are below `bound`. It may read their whole cache line. */
typedef size_t sf_ranker(const int32_t *bounds, size_t count, int32_t bound);

struct sf_node_search {
    alignas(SF_CACHE_LINE) uint32_t links[SF_WALK_BATCH]; /* to trees; in the end, their hops */
    int32_t bounds[SF_WALK_BATCH];
    uint32_t taller[SF_TALLEST]; /* the addresses, as a set, whose trees are above each height */
};

/* For a table that has no ranges, it says to ask the trie. */
SF_INLINE uint64_t sf_ranges_entry(const struct sf_ranges *ranges, const void *addresses, size_t i)
{
    static const _Atomic uint64_t ask_trie = SF_MARK;
    return SF_LOAD(ranges ? &ranges->entries[sf_first_bytes(SF_IPV6, addresses, i)] : &ask_trie);
}

/* The addresses take each step together, so that their cache misses overlap. */
SF_INLINE void sf_search_trees(struct sf_node_search *search, size_t count, sf_ranker *ranker)
{
    _Atomic uint64_t *words = sf_trie_words();
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(words + search->links[i]);
    for (unsigned height = SF_TALLEST; height-- > 0;) {
        for (uint32_t rest = search->taller[height]; rest; rest &= rest - 1) {
            size_t i = __builtin_ctz(rest);
            const struct sf_branch *branch = sf_tree_node(words, search->links[i]);
            __builtin_prefetch(branch->links);
            search->links[i] =
                SF_LOAD(&branch->links[ranker(branch->bounds, SF_BOUNDS - 1, search->bounds[i])]);
            __builtin_prefetch(words + search->links[i]);
        }
    }
    const struct sf_row *rows[SF_WALK_BATCH];
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        const struct sf_leaf *leaf = (const void *)(words + search->links[i]);
        sf_trace_load(leaf);
        rows[i] = &leaf->rows[ranker(leaf->bounds, SF_BOUNDS - 1, search->bounds[i])];
        __builtin_prefetch(rows[i]);
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        sf_trace_load(rows[i]);
        search->links[i] =
            rows[i]->hops[ranker(rows[i]->bounds, SF_ROW_RANGES - 1, search->bounds[i])];
    }
}

#endif
