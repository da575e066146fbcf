#include "control/base/tree.h"

#include <search.h>

struct descent {
    const void *key, *least;
    int (*compare)(const void *, const void *);
};

/* Nothing matches, so the search goes down to a leaf. Its last left turn is at the answer. */
static int steer(const void *context, const void *item)
{
    struct descent *descent = (struct descent *)context;
    if (descent->compare(descent->key, item) >= 0)
        return 1;
    descent->least = item;
    return -1;
}

void *sf_tree_after(const void *key, void *const *tree, int (*compare)(const void *, const void *))
{
    struct descent descent = {.key = key, .compare = compare};
    (void)tfind(&descent, tree, steer);
    return (void *)descent.least;
}
