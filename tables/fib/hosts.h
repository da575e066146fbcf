/* Host routes: their keys in the cuckoo table, and the marks in the trie that lead lookups there.
 *
 * Each function sets `changed` to the widest span whose mark it changes, if there is one.
 * Threads: the writer. */
#ifndef SF_TABLES_FIB_HOSTS_H
#define SF_TABLES_FIB_HOSTS_H

#include "tables/fib/family.h"

/* Returns 0, -ENOMEM or -EBUSY. A replacement never fails. */
int sf_hosts_set(struct sf_family_table *table, struct sf_span host, uint16_t hop,
                 struct sf_span *changed);

/* The host has left the store already. */
void sf_hosts_remove(struct sf_family_table *table, struct sf_span host, struct sf_span *changed);

#endif
