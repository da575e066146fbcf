#include "dataplane/histogram.h"

uint64_t sf_histogram_bucket_limit(unsigned bucket)
{
    unsigned doubling = bucket >> SF_HISTOGRAM_PRECISION;
    unsigned shift = doubling ? doubling - 1 : 0;
    uint64_t leading_bits = bucket - (shift << SF_HISTOGRAM_PRECISION);
    return (leading_bits << shift) + ((UINT64_C(1) << shift) - 1);
}

void sf_histogram_merge(struct sf_histogram *sum, const struct sf_histogram *part)
{
    for (unsigned i = 0; i < SF_HISTOGRAM_BUCKETS; i++)
        sf_counter_add(&sum->buckets[i], sf_counter_read(&part->buckets[i]));
    sf_counter_add(&sum->sum_ns, sf_counter_read(&part->sum_ns));
    sf_counter_add(&sum->over_budget, sf_counter_read(&part->over_budget));
    sf_counter_raise(&sum->max_ns, sf_counter_read(&part->max_ns));
}

void sf_histogram_subtract(struct sf_histogram *histogram, const struct sf_histogram *earlier)
{
    for (unsigned i = 0; i < SF_HISTOGRAM_BUCKETS; i++)
        sf_counter_add(&histogram->buckets[i], -sf_counter_read(&earlier->buckets[i]));
    sf_counter_add(&histogram->sum_ns, -sf_counter_read(&earlier->sum_ns));
    sf_counter_add(&histogram->over_budget, -sf_counter_read(&earlier->over_budget));
}

uint64_t sf_histogram_count_within(const struct sf_histogram *histogram, uint64_t ns)
{
    uint64_t count = 0;
    for (unsigned i = 0; i < SF_HISTOGRAM_BUCKETS && sf_histogram_bucket_limit(i) <= ns; i++)
        count += sf_counter_read(&histogram->buckets[i]);
    return count;
}

uint64_t sf_histogram_count(const struct sf_histogram *histogram)
{
    return sf_histogram_count_within(histogram, UINT64_MAX);
}

uint64_t sf_histogram_percentile(const struct sf_histogram *histogram, double percent)
{
    double wanted = (double)sf_histogram_count(histogram) * percent / 100;
    uint64_t max_ns = sf_counter_read(&histogram->max_ns);
    uint64_t seen = 0;
    for (unsigned i = 0; i < SF_HISTOGRAM_BUCKETS && sf_histogram_bucket_limit(i) < max_ns; i++) {
        seen += sf_counter_read(&histogram->buckets[i]);
        if (seen > 0 && (double)seen >= wanted)
            return sf_histogram_bucket_limit(i);
    }
    return wanted > 0 ? max_ns : 0;
}
