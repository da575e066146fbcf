/* A walk through a table's prefixes, by family, address and length, that can stop at any point. */
#ifndef SF_CONTROL_ROUTER_WALK_H
#define SF_CONTROL_ROUTER_WALK_H

#include "tables/fib_private.h"

struct sf_walk {
    const struct sf_fib *fib; /* another may be put here between calls, to go on in that one */
    struct sf_fib_cursor cursor;
    unsigned taken, count;
    struct sf_fib_route batch[64];
};

/* `from` NULL starts at the start. The table must outlast the walk. */
void sf_walk_begin(struct sf_walk *walk, const struct sf_fib *fib, const struct sf_prefix *from);

/* NULL at the end. The table may change between calls: a prefix that is there throughout comes
 * once, and one that comes may have no route any more. */
const struct sf_prefix *sf_walk_next(struct sf_walk *walk);

#endif
