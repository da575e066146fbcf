/* When a table has a top, an index or ranges, and keeping them true to its trie. Threads: the
 * writer. */
#ifndef SF_TABLES_FIB_SHORTCUTS_H
#define SF_TABLES_FIB_SHORTCUTS_H

#include "tables/fib/family.h"

/* The routes from which a table has a top, the IPv4 prefixes from which it has an index, and the
 * IPv6 ones of up to SF_RANGES_BITS from which it has ranges. Each goes again at a quarter of that.
 */
#define SF_ROUTES_FOR_TOP 2048
#define SF_PREFIXES_FOR_INDEX SF_PREFIXES_FOR_PIECE
#define SF_PREFIXES_FOR_RANGES 4096

/* Starts to fetch what a change to `span` will need, so that those cache misses overlap the
 * store's. */
void sf_shortcuts_prefetch(const struct sf_family_table *table, struct sf_span span);

/* Ends a change to the trie on the way to `span`, or under it. It cannot fail: without memory for a
 * shortcut, lookups do without. */
void sf_shortcuts_follow(struct sf_family_table *table, struct sf_span span);

/* Adds the trie and its shortcuts, each part to the lookups' bytes if lookups can reach it. */
void sf_shortcuts_measure(const struct sf_family_table *table, struct sf_fib_stats *stats);

void sf_shortcuts_destroy(struct sf_family_table *table);

#endif
