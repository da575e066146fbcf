/* Spans of a worker's time that went over the budget, by what is known of their cause.
 *
 * Threads: one adds, any may read. All zeros is none. Cost: constant. */
#ifndef SF_DATAPLANE_STALLS_H
#define SF_DATAPLANE_STALLS_H

#include "dataplane/counter.h"

/* A span this long may well meet an interrupt by chance, so one does not explain it. */
#define SF_LONG_STALL_NS 200000

/* Sizes go up by fifths of the budget. Size 0 is the last fifth within it, and the last has no end.
 */
#define SF_SIZES_IN_A_BUDGET 5
#define SF_STALL_SIZES 12

struct sf_stalls {
    sf_counter interrupted;
    sf_counter unexplained;
    sf_counter long_count; /* of the interrupted */
    sf_counter long_ns;
    sf_counter total_ns;
    sf_counter longest_ns;
    sf_counter by_size[SF_STALL_SIZES]; /* of the spans that no interrupt explains */
};

/* A span up to this long has no size. */
static inline uint64_t sf_near_stall_ns(uint64_t budget_ns)
{
    return budget_ns - budget_ns / SF_SIZES_IN_A_BUDGET;
}

/* Takes a span that has a size. One within the budget is counted only by that. */
void sf_stalls_add(struct sf_stalls *stalls, uint64_t ns, uint64_t budget_ns, bool interrupted);
void sf_stalls_merge(struct sf_stalls *sum, const struct sf_stalls *part);

/* Leaves what was added since `earlier` was copied. The longest stays that of all time. */
void sf_stalls_subtract(struct sf_stalls *stalls, const struct sf_stalls *earlier);

static inline uint64_t sf_stalls_count(const struct sf_stalls *stalls)
{
    return sf_counter_read(&stalls->interrupted) + sf_counter_read(&stalls->unexplained);
}

#endif
