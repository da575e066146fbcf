#include "control/router/overflow.h"

#include <search.h>
#include <stdlib.h>

static int compare_prefixes(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct sf_prefix));
}

struct sf_overflow_entry *sf_overflow_find(const struct sf_overflow *overflow,
                                           const struct sf_prefix *prefix)
{
    struct sf_overflow_entry *const *node = tfind(prefix, &overflow->by_prefix, compare_prefixes);
    return node ? *node : NULL;
}

struct sf_overflow_entry *sf_overflow_add(struct sf_overflow *overflow,
                                          const struct sf_prefix *prefix)
{
    struct sf_overflow_entry *entry = malloc(sizeof(*entry));
    if (!entry)
        return NULL;
    *entry = (struct sf_overflow_entry){.prefix = *prefix};
    if (tsearch(entry, &overflow->by_prefix, compare_prefixes))
        return entry;
    free(entry);
    return NULL;
}

void sf_overflow_remove(struct sf_overflow *overflow, struct sf_overflow_entry *entry)
{
    if (entry)
        tdelete(entry, &overflow->by_prefix, compare_prefixes);
    free(entry);
}
