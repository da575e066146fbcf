/* The prefixes of one table whose path list is an alias: it has no hop number of its own, so the
 * FIB does not tell which list it is. Only a
 * table with more than SF_MAX_STANDBY_LISTS lists of standbys has any. */
#ifndef SF_CONTROL_ROUTER_OVERFLOW_H
#define SF_CONTROL_ROUTER_OVERFLOW_H

#include "control/router/path_list.h"

struct sf_overflow_entry {
    struct sf_prefix prefix; /* first, so that a prefix compares as an entry */
    struct sf_path_list *list;
};

struct sf_overflow {
    void *by_prefix; /* a tsearch tree */
};

/* NULL if the prefix is not one. */
struct sf_overflow_entry *sf_overflow_find(const struct sf_overflow *overflow,
                                           const struct sf_prefix *prefix);

/* For a prefix that is not one yet. NULL without memory. */
struct sf_overflow_entry *sf_overflow_add(struct sf_overflow *overflow,
                                          const struct sf_prefix *prefix);

/* `borrower` may be NULL. */
void sf_overflow_remove(struct sf_overflow *overflow, struct sf_overflow_entry *entry);

#endif
