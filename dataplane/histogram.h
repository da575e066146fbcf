/* A distribution of times: 32 buckets for each doubling, so within 3%, and an exact maximum.
 *
 * Threads: one adds, any may read. All zeros is an empty histogram. */
#ifndef SF_DATAPLANE_HISTOGRAM_H
#define SF_DATAPLANE_HISTOGRAM_H

#include "dataplane/counter.h"

#define SF_HISTOGRAM_PRECISION 5
#define SF_HISTOGRAM_BUCKETS ((64 - SF_HISTOGRAM_PRECISION + 1) << SF_HISTOGRAM_PRECISION)

struct sf_histogram {
    sf_counter max_ns;
    sf_counter sum_ns;
    sf_counter over_budget;
    sf_counter buckets[SF_HISTOGRAM_BUCKETS];
};

static inline unsigned sf_histogram_bucket(uint64_t ns)
{
    unsigned top_bit = 63 - __builtin_clzll(ns | 1U << SF_HISTOGRAM_PRECISION);
    unsigned shift = top_bit - SF_HISTOGRAM_PRECISION;
    return (shift << SF_HISTOGRAM_PRECISION) + (unsigned)(ns >> shift);
}

/* Charges each of `packets` the whole of `ns`. */
static inline void sf_histogram_add(struct sf_histogram *histogram, uint64_t ns, uint64_t packets,
                                    uint64_t budget_ns)
{
    sf_counter_add(&histogram->buckets[sf_histogram_bucket(ns)], packets);
    sf_counter_add(&histogram->sum_ns, ns * packets);
    sf_counter_raise(&histogram->max_ns, ns);
    if (ns > budget_ns)
        sf_counter_add(&histogram->over_budget, packets);
}

/* The longest time that falls in a bucket. */
uint64_t sf_histogram_bucket_limit(unsigned bucket);

/* Cost, for those below: one pass over the buckets. */
void sf_histogram_merge(struct sf_histogram *sum, const struct sf_histogram *part);
uint64_t sf_histogram_count(const struct sf_histogram *histogram);

/* Leaves what was added since `earlier` was copied, but does not touch the maximum. */
void sf_histogram_subtract(struct sf_histogram *histogram, const struct sf_histogram *earlier);

/* Packets in the buckets that lie wholly at or under `ns`. */
uint64_t sf_histogram_count_within(const struct sf_histogram *histogram, uint64_t ns);

/* A time that `percent` of the packets kept to. Rounded up, never down; 0 if there are none. */
uint64_t sf_histogram_percentile(const struct sf_histogram *histogram, double percent);

#endif
