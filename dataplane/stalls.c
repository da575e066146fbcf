#include "dataplane/stalls.h"

static unsigned size_of(uint64_t ns, uint64_t budget_ns)
{
    if (ns <= budget_ns)
        return 0;
    uint64_t size = 1 + (ns - budget_ns) * SF_SIZES_IN_A_BUDGET / budget_ns;
    return size < SF_STALL_SIZES ? size : SF_STALL_SIZES - 1;
}

void sf_stalls_add(struct sf_stalls *stalls, uint64_t ns, uint64_t budget_ns, bool interrupted)
{
    if (!interrupted)
        sf_counter_add(&stalls->by_size[size_of(ns, budget_ns)], 1);
    if (ns <= budget_ns)
        return;
    sf_counter_add(interrupted ? &stalls->interrupted : &stalls->unexplained, 1);
    if (interrupted && ns >= SF_LONG_STALL_NS) {
        sf_counter_add(&stalls->long_count, 1);
        sf_counter_add(&stalls->long_ns, ns);
    }
    sf_counter_add(&stalls->total_ns, ns);
    sf_counter_raise(&stalls->longest_ns, ns);
}

static void add_times(struct sf_stalls *sum, const struct sf_stalls *part, int times)
{
    sf_counter_add(&sum->interrupted, times * sf_counter_read(&part->interrupted));
    sf_counter_add(&sum->unexplained, times * sf_counter_read(&part->unexplained));
    sf_counter_add(&sum->long_count, times * sf_counter_read(&part->long_count));
    sf_counter_add(&sum->long_ns, times * sf_counter_read(&part->long_ns));
    sf_counter_add(&sum->total_ns, times * sf_counter_read(&part->total_ns));
    for (unsigned size = 0; size < SF_STALL_SIZES; size++)
        sf_counter_add(&sum->by_size[size], times * sf_counter_read(&part->by_size[size]));
}

void sf_stalls_merge(struct sf_stalls *sum, const struct sf_stalls *part)
{
    add_times(sum, part, 1);
    sf_counter_raise(&sum->longest_ns, sf_counter_read(&part->longest_ns));
}

void sf_stalls_subtract(struct sf_stalls *stalls, const struct sf_stalls *earlier)
{
    add_times(stalls, earlier, -1);
}
