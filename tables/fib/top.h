/* The first two levels of a trie, flattened: for each /16, the entry that a lookup has in hand
 * after them. Threads, for the functions: the writer. */
#ifndef SF_TABLES_FIB_TOP_H
#define SF_TABLES_FIB_TOP_H

#include "tables/fib/trie.h"

#define SF_TOP_LEVEL 2

struct sf_top {
    struct sf_retired retired; /* first, so that it converts to the top */
    alignas(SF_CACHE_LINE) _Atomic uint64_t entries[1 << 8 * SF_TOP_LEVEL];
};

/* NULL without memory. */
struct sf_top *sf_top_create(const struct sf_trie *trie);
void sf_top_release(struct sf_retired *top);

/* Follows a change to the trie on the way to `span`, or under it. */
void sf_top_refresh(struct sf_top *top, const struct sf_trie *trie, struct sf_span span);

#endif
