/* The prefixes of one table whose hop is borrowed, and so does not tell their chain. Only a table
 * with more than SF_MAX_STANDBY_CHAINS lists of standbys has any. */
#ifndef SF_BORROWERS_H
#define SF_BORROWERS_H

#include "control/router/chains.h"

struct sf_borrower {
    struct sf_prefix prefix; /* first, so that a prefix compares as a borrower */
    struct sf_chain *chain;
};

struct sf_borrowers {
    void *by_prefix; /* a tsearch tree */
};

/* NULL if the prefix is not one. */
struct sf_borrower *sf_borrowers_find(const struct sf_borrowers *borrowers,
                                      const struct sf_prefix *prefix);

/* For a prefix that is not one yet. NULL without memory. */
struct sf_borrower *sf_borrowers_add(struct sf_borrowers *borrowers,
                                     const struct sf_prefix *prefix);

/* `borrower` may be NULL. */
void sf_borrowers_remove(struct sf_borrowers *borrowers, struct sf_borrower *borrower);

#endif
