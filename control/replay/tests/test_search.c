/* The search for a rate, against workers whose limit is known. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "control/replay/search.h"

static struct sf_search search_for(uint64_t limit, uint64_t ceiling, double *seconds)
{
    struct sf_search search = {.packets = 5000000, .ceiling = ceiling};
    *seconds = 0;
    for (uint64_t rate; (rate = sf_search_next(&search));) {
        sf_search_add(&search, &(struct sf_trial_result){.rate = rate, .passed = rate <= limit});
        *seconds += (double)search.packets / (double)rate;
    }
    return search;
}

static void test_finds_the_limit_within_three_percent(void **state)
{
    (void)state;
    for (uint64_t limit = 3000000; limit < 30000000; limit += 123457) {
        double seconds;
        struct sf_search search = search_for(limit, 30000000, &seconds);
        assert_in_range(search.best, limit * 97 / 100, limit);
        assert_true(search.count < SF_MOST_TRIALS && seconds < 20);
    }
}

static void test_one_noisy_trial_does_not_cap_the_search_but_a_loss_does(void **state)
{
    (void)state;
    struct sf_search search = {.packets = 5000000, .ceiling = 30000000};
    for (uint64_t rate; (rate = sf_search_next(&search));) {
        bool overloaded = rate > 20000000, noisy = search.count == 0;
        assert_true(!search.lowest_failure || rate < search.lowest_failure);
        sf_search_add(&search, &(struct sf_trial_result){.rate = rate,
                                                         .passed = !overloaded && !noisy,
                                                         .lost = overloaded});
    }
    assert_in_range(search.best, 19400000, 20000000);
    assert_int_equal(search.repeats, 1);
}

static void test_never_passes_the_ceiling(void **state)
{
    (void)state;
    double seconds;
    for (uint64_t ceiling = 1; ceiling < 1000000000; ceiling *= 3)
        assert_in_range(search_for(UINT64_MAX, ceiling, &seconds).best, ceiling * 9 / 10, ceiling);
}

static void test_gives_up_in_good_time(void **state)
{
    (void)state;
    double seconds;
    assert_int_equal(search_for(0, 30000000, &seconds).best, 0);
    assert_true(seconds < 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_finds_the_limit_within_three_percent),
        cmocka_unit_test(test_one_noisy_trial_does_not_cap_the_search_but_a_loss_does),
        cmocka_unit_test(test_never_passes_the_ceiling),
        cmocka_unit_test(test_gives_up_in_good_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
