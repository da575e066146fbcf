/* The inside of a cuckoo table. */
#ifndef SF_TABLES_CUCKOO_TABLE_H
#define SF_TABLES_CUCKOO_TABLE_H

#include "tables/cuckoo/array.h"

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): readers get a line to themselves. */
struct sf_cuckoo {
    struct sf_array *_Atomic array;

    /* The writer's, in a line that readers do not hold. */
    alignas(SF_CACHE_LINE) size_t keys;
    size_t grow_at, shrink_below; /* numbers of keys */
    uint64_t rehashes;
    uint64_t random;
    struct sf_reclaimer *reclaimer;
};

/* Moves the keys to a new array of at least `slots`. It has new hash functions if asked to, or if
 * the keys do not fit under the old. Returns 0, -ENOMEM or -EBUSY. Threads: the writer. */
int sf_cuckoo_rebuild(struct sf_cuckoo *table, size_t slots, bool rehash);

/* Likewise, but later puts and removals do the work, a little each. */
int sf_cuckoo_start_rebuild(struct sf_cuckoo *table, size_t slots, bool rehash);

#endif
