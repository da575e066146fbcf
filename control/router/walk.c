#include "control/router/walk.h"

#include <stdlib.h>

void sf_walk_begin(struct sf_walk *walk, const struct sf_fib *fib, const struct sf_prefix *from)
{
    walk->fib = fib;
    walk->cursor.from = from ? *from : (struct sf_prefix){.length = 0};
    walk->has_more = true;
    walk->taken = walk->count = 0;
}

static int compare(const void *left, const void *right)
{
    const struct sf_prefix *a = left, *b = right;
    int order = a->address.family - b->address.family;
    return order ? order : memcmp(a, b, sizeof(*a));
}

static int keep_least(void *context, const struct sf_prefix *prefix, uint16_t hop)
{
    struct sf_walk *walk = context;
    if (walk->count == SF_WALK_BATCH) {
        qsort(walk->batch, walk->count, sizeof(walk->batch[0]), compare);
        walk->count /= 2;
        walk->has_more = true;
    }
    if (compare(prefix, &walk->cursor.from) >= 0 &&
        (!walk->has_more || compare(prefix, &walk->batch[SF_WALK_BATCH / 2 - 1]) < 0))
        walk->batch[walk->count++] = (struct sf_fib_route){*prefix, hop};
    return 0;
}

const struct sf_prefix *sf_walk_next(struct sf_walk *walk)
{
    if (walk->taken == walk->count && walk->has_more) {
        walk->has_more = false;
        walk->taken = walk->count = 0;
        sf_fib_walk(walk->fib, keep_least, walk);
        qsort(walk->batch, walk->count, sizeof(walk->batch[0]), compare);
        if (walk->has_more) {
            walk->cursor.from = walk->batch[walk->count - 1].prefix;
            walk->cursor.from.length++;
        }
    }
    return walk->taken < walk->count ? &walk->batch[walk->taken++].prefix : NULL;
}
