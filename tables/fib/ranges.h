/* What the trie says of each IPv6 /56, as ranges. They fill a third as many cache lines, and a
 * lookup waits for one of those where in the trie it waits for three.
 *
 * Each /16 has an entry as in node.h. It links to a page with an entry for each /24, and that to a
 * tree over the next 32 bits. Each has only the hops of its own lengths, as in the trie. A mark
 * says that the trie must be asked: for longer prefixes, for hosts, or because a part is missing
 * here. */
#ifndef SF_TABLES_FIB_RANGES_H
#define SF_TABLES_FIB_RANGES_H

#include "tables/fib/tree.h"
#include "tables/fib/trie.h"

#define SF_RANGES_BITS 56U

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): readers get lines to themselves. */
struct sf_ranges {
    struct sf_retired retired; /* first, so that it converts to the ranges */
    struct sf_pool pool;
    size_t parts_missing; /* pages and trees, for want of memory, room or time */
    size_t pause;         /* changes to go before a missing one is tried again */

    /* The store of each entry, here and in a page, pairs with a lookup's load. */
    alignas(SF_CACHE_LINE) _Atomic uint64_t entries[1 << 16];
};

/* Threads, for all below: the writer. */

/* NULL without memory. */
struct sf_ranges *sf_ranges_create(const struct sf_trie *trie);
void sf_ranges_release(struct sf_retired *retired);

void sf_ranges_prefetch(const struct sf_ranges *ranges, sf_bits address);

/* Follows a change to the trie on the way to `span`, or under it. */
void sf_ranges_refresh(struct sf_ranges *ranges, const struct sf_trie *trie, struct sf_span span);

#endif
