#include "control/router/walk.h"

#include <rte_common.h>

void sf_walk_begin(struct sf_walk *walk, const struct sf_fib *fib, const struct sf_prefix *from)
{
    *walk = (struct sf_walk){.fib = fib};
    if (from)
        walk->cursor.from = *from;
}

const struct sf_prefix *sf_walk_next(struct sf_walk *walk)
{
    if (walk->taken == walk->count) {
        walk->taken = 0;
        walk->count = sf_fib_list(walk->fib, &walk->cursor, walk->batch, RTE_DIM(walk->batch));
    }
    return walk->taken < walk->count ? &walk->batch[walk->taken++].prefix : NULL;
}
