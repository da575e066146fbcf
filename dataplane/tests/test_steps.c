/* The arithmetic of timing and rationing. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "dataplane/histogram.h"
#include "dataplane/rate_limit.h"

static void percentiles_round_up_by_at_most_a_thirty_second(void **state)
{
    (void)state;
    static struct sf_histogram histogram;
    for (uint64_t ns = 1; ns <= 100000; ns++)
        sf_histogram_add(&histogram, ns, 3, 25000);
    static const double percents[] = {0.001, 1, 50, 99, 99.9, 99.99};
    for (unsigned i = 0; i < RTE_DIM(percents); i++) {
        uint64_t exact = (uint64_t)(percents[i] * 1000 + 0.5);
        assert_in_range(sf_histogram_percentile(&histogram, percents[i]), exact,
                        exact + exact / 32);
    }
    assert_int_equal(sf_histogram_percentile(&histogram, 100), 100000);
    assert_int_equal(histogram.over_budget, 3 * 75000);
    assert_int_equal(sf_histogram_bucket(UINT64_MAX), SF_HISTOGRAM_BUCKETS - 1);
}

static void rate_limit_allows_its_burst_and_then_its_rate(void **state)
{
    (void)state;
    uint64_t bucket = 0;
    unsigned allowed = 0;
    for (uint64_t us = 0; us < 2000000; us++) {
        allowed += sf_rate_allows(&bucket, (struct sf_rate){250, 50}, 5000000000 + us * 1000);
        if (us == 1000)
            assert_in_range(allowed, 50, 51);
    }
    assert_in_range(allowed, 549, 551);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(percentiles_round_up_by_at_most_a_thirty_second),
        cmocka_unit_test(rate_limit_allows_its_burst_and_then_its_rate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
