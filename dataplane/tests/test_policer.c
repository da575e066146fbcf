/* Policers, on a clock of our own. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "dataplane/policer.h"

#define SECONDS 10
#define STEPS_A_SECOND 100000
#define VICTIM_RATE 100

static const struct sf_policer_profile profile = {1000, 100, 16000};
static struct sf_policer policer;

struct outcome {
    unsigned flood_rate, victim_rate; /* of what passed */
};

/* The flood takes turns over so many senders, targets and ports, each numbered from 0. */
static struct outcome run(struct sf_policer_key spread, struct sf_policer_key victim,
                          uint64_t start_ns)
{
    unsigned flood = 0, victims = 0;
    memset(&policer, 0, sizeof(policer));
    for (unsigned step = 0; step < SECONDS * STEPS_A_SECOND; step++) {
        uint64_t now_ns = start_ns + (uint64_t)step * (1000000000 / STEPS_A_SECOND);
        struct sf_policer_key key = {step % spread.sender, step % spread.target,
                                     step % spread.port};
        flood += sf_policer_admits(&policer, &profile, 1, key, now_ns);
        if (step % (STEPS_A_SECOND / VICTIM_RATE) == 500)
            victims += sf_policer_admits(&policer, &profile, 1, victim, now_ns);
    }
    return (struct outcome){flood / SECONDS, victims / SECONDS};
}

static void a_lone_sender_gets_the_burst_and_then_the_rate(void **state)
{
    (void)state;
    memset(&policer, 0, sizeof(policer));
    unsigned passed = 0;
    for (unsigned i = 0; i < 1000; i++)
        passed += sf_policer_admits(&policer, &profile, 1, (struct sf_policer_key){0}, 0);
    assert_int_equal(passed, profile.burst);

    const struct sf_policer_key one = {1, 1, 1};
    uint64_t before_the_clock_wraps_ns = (UINT64_C(1) << 32) * 1000 - 1000000000;
    assert_in_range(run(one, one, before_the_clock_wraps_ns).flood_rate, 980, 1010);
}

static void any_difference_from_a_flood_is_enough(void **state)
{
    (void)state;
    const struct sf_policer_key one = {1, 1, 1};
    const struct sf_policer_key victims[] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    for (size_t i = 0; i < RTE_DIM(victims); i++)
        assert_in_range(run(one, victims[i], 0).victim_rate, VICTIM_RATE - 1, VICTIM_RATE);
}

static void a_light_sender_passes_beside_many_heavy_ones_with_its_target(void **state)
{
    (void)state;
    struct outcome outcome =
        run((struct sf_policer_key){7, 1, 1}, (struct sf_policer_key){7, 0, 0}, 0);
    assert_in_range(outcome.victim_rate, VICTIM_RATE - 1, VICTIM_RATE);
}

static void many_floods_keep_within_the_overall_rate_and_leave_a_share(void **state)
{
    (void)state;
    struct outcome outcome =
        run((struct sf_policer_key){1021, 1019, 64}, (struct sf_policer_key){7, 7, 64}, 0);
    assert_in_range(outcome.flood_rate, profile.overall_per_second * 3 / 4,
                    profile.overall_per_second);
    assert_in_range(outcome.victim_rate, VICTIM_RATE - 1, VICTIM_RATE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lone_sender_gets_the_burst_and_then_the_rate),
        cmocka_unit_test(any_difference_from_a_flood_is_enough),
        cmocka_unit_test(a_light_sender_passes_beside_many_heavy_ones_with_its_target),
        cmocka_unit_test(many_floods_keep_within_the_overall_rate_and_leave_a_share),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
