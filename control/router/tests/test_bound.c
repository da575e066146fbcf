/* What the live bound remembers, and for how long. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "control/router/bound.h"

static void a_spike_or_a_loss_is_remembered_for_a_whole_minute(void **)
{
    struct sf_bound_window window = {};
    for (unsigned round = 0; round < 3; round++) {
        sf_bound_window_add(&window, (struct sf_bound){90'000, 0, 1U << SF_UNBOUNDED_MISSED});
        for (unsigned second = 0; second <= SF_BOUND_SECONDS; second++) {
            sf_bound_window_add(&window, (struct sf_bound){.worker_ns = 2000});
            assert_int_equal(sf_bound_ns(sf_bound_window_read(&window)), 90'000);
            assert_int_equal(sf_bound_window_read(&window).unbounded, 1U << SF_UNBOUNDED_MISSED);
            sf_bound_window_advance(&window);
        }
        assert_int_equal(sf_bound_ns(sf_bound_window_read(&window)), 2000);
        assert_int_equal(sf_bound_window_read(&window).unbounded, 0);
    }
}

static void a_relayed_packet_may_straddle_two_seconds(void **)
{
    struct sf_bound_window window = {};
    sf_bound_window_add(&window, (struct sf_bound){.worker_ns = 20'000, .relay_ns = 1000});
    sf_bound_window_advance(&window);
    sf_bound_window_add(&window, (struct sf_bound){.worker_ns = 1000, .relay_ns = 10'000});
    assert_int_equal(sf_bound_ns(sf_bound_window_read(&window)), 30'000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_spike_or_a_loss_is_remembered_for_a_whole_minute),
        cmocka_unit_test(a_relayed_packet_may_straddle_two_seconds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
