/* The writer's side of a trie of one byte a level. node.h has its layout. */
#ifndef SF_TABLES_FIB_TRIE_H
#define SF_TABLES_FIB_TRIE_H

#include "tables/fib/nodes.h"
#include "tables/fib/span.h"

/* The most entries that one route covers. */
#define SF_MOST_PARTS 128

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): readers get a line to themselves. */
struct sf_trie {
    _Atomic uint64_t root; /* the entry of level 0 */

    alignas(SF_CACHE_LINE) struct sf_nodes nodes;
};

static inline unsigned sf_level_of(unsigned length)
{
    return (length + 7) / 8;
}

/* Makes room for the span's entries, and changes no answer. Returns 0, -ENOMEM or -EBUSY. */
int sf_trie_reach(struct sf_trie *trie, struct sf_span span);

/* Gives each of the span's entries its hop. There is room for them. */
void sf_trie_paint(struct sf_trie *trie, struct sf_span span, const uint16_t *hops);

/* Drops or shrinks the nodes on the way to the span that have become empty or sparse. */
void sf_trie_prune(struct sf_trie *trie, struct sf_span span);

/* The level of the last entry that there is on the way to `span`. */
unsigned sf_trie_depth(struct sf_trie *trie, struct sf_span span);

/* The levels, as a set, at which those entries have marks. */
uint32_t sf_trie_marks(struct sf_trie *trie, struct sf_span span);

/* Marks or unmarks the last of those entries. */
void sf_trie_flip_mark(struct sf_trie *trie, struct sf_span span);

#endif
