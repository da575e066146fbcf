/* The arithmetic of timing. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <rte_common.h>

#include "dataplane/histogram.h"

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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(percentiles_round_up_by_at_most_a_thirty_second),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
