#include "control/router/borrowers.h"

#include <search.h>
#include <stdlib.h>

static int compare_prefixes(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct sf_prefix));
}

struct sf_borrower *sf_borrowers_find(const struct sf_borrowers *borrowers,
                                      const struct sf_prefix *prefix)
{
    struct sf_borrower *const *node = tfind(prefix, &borrowers->by_prefix, compare_prefixes);
    return node ? *node : NULL;
}

struct sf_borrower *sf_borrowers_add(struct sf_borrowers *borrowers, const struct sf_prefix *prefix)
{
    struct sf_borrower *borrower = malloc(sizeof(*borrower));
    if (!borrower)
        return NULL;
    *borrower = (struct sf_borrower){.prefix = *prefix};
    if (tsearch(borrower, &borrowers->by_prefix, compare_prefixes))
        return borrower;
    free(borrower);
    return NULL;
}

void sf_borrowers_remove(struct sf_borrowers *borrowers, struct sf_borrower *borrower)
{
    if (borrower)
        tdelete(borrower, &borrowers->by_prefix, compare_prefixes);
    free(borrower);
}
