/* Spans of a worker's time that went over the budget, by what is known of their cause.
 *
 * Threads: one adds, any may read. All zeros is none. Cost: constant. */
#ifndef SF_STALLS_H
#define SF_STALLS_H

#include <stdbool.h>

#include "dataplane/counter.h"

/* A span this long may well meet an interrupt by chance, so one does not explain it. */
#define SF_LONG_STALL_NS 200000

struct sf_stalls {
    sf_counter interrupted;
    sf_counter unexplained;
    sf_counter long_count; /* of the interrupted */
    sf_counter long_ns;
    sf_counter total_ns;
    sf_counter longest_ns;
};

void sf_stalls_add(struct sf_stalls *stalls, uint64_t ns, bool interrupted);
void sf_stalls_merge(struct sf_stalls *sum, const struct sf_stalls *part);

/* Leaves what was added since `earlier` was copied. The longest stays that of all time. */
void sf_stalls_subtract(struct sf_stalls *stalls, const struct sf_stalls *earlier);

static inline uint64_t sf_stalls_count(const struct sf_stalls *stalls)
{
    return sf_counter_read(&stalls->interrupted) + sf_counter_read(&stalls->unexplained);
}

#endif
