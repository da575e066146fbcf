/* The statistics of the verdict, on evidence that is made up. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "control/replay/attribution.h"

#define MS UINT64_C(1000000)
#define BUDGET_NS 25000

/* 1M packets five times, on a host that interrupts 300 times and stalls silently a few times. */
static struct sf_evidence clean_run(void)
{
    struct sf_evidence evidence = {.sees_interrupts = true, .bursts = 156250, .interrupts = 300};
    evidence.times.ns[SF_IN_BURSTS] = evidence.times.ns[SF_IDLE] = 300 * MS;
    for (unsigned i = 0; i < 200; i++)
        sf_stalls_add(&evidence.times.stalls[SF_IN_BURSTS], 30000, BUDGET_NS, i >= 12);
    return evidence;
}

static void add(struct sf_evidence *evidence, enum sf_activity activity, unsigned count,
                uint64_t ns, bool interrupted)
{
    for (unsigned i = 0; i < count; i++)
        sf_stalls_add(&evidence->times.stalls[activity], ns, BUDGET_NS, interrupted);
    evidence->times.ns[activity] += count * ns;
}

static bool is_ours(const struct sf_evidence *evidence, bool count_waiting)
{
    struct sf_attribution blame = sf_attribute(evidence, count_waiting);
    assert_int_equal(blame.interrupted_bursts + blame.unexplained_bursts,
                     sf_stalls_count(&evidence->times.stalls[SF_IN_BURSTS]));
    return blame.unexplained_bursts + blame.unexplained_waits > blame.allowed;
}

static void test_stalls_at_the_floor_show(void **state)
{
    (void)state;
    struct sf_evidence evidence = clean_run();
    assert_false(is_ours(&evidence, false));
    uint64_t floor = sf_attribute(&evidence, false).floor;
    assert_in_range(floor, 1000, 10000);
    evidence.times.stalls[SF_IN_BURSTS] = (struct sf_stalls){0};
    add(&evidence, SF_IN_BURSTS, evidence.bursts / floor, BUDGET_NS + 1, false);
    assert_true(is_ours(&evidence, false));
}

static void test_a_noisy_idle_loop_raises_the_allowance_and_weakens_the_floor(void **state)
{
    (void)state;
    struct sf_evidence evidence = clean_run();
    uint64_t quiet_floor = sf_attribute(&evidence, false).floor;
    add(&evidence, SF_IN_BURSTS, 150, 40000, false);
    assert_true(is_ours(&evidence, false));
    add(&evidence, SF_IDLE, 100, 40000, false);
    assert_false(is_ours(&evidence, false));
    assert_true(sf_attribute(&evidence, false).floor < quiet_floor / 3);
}

/* As a hypervisor's timer does, unseen, a thousand times a second. */
static void test_host_stalls_near_the_budget_neither_alarm_nor_hide_ours(void **state)
{
    (void)state;
    struct sf_evidence evidence = clean_run();
    add(&evidence, SF_IDLE, 300, 23000, false);
    add(&evidence, SF_IN_BURSTS, 300, 27000, false);
    assert_false(is_ours(&evidence, false));
    add(&evidence, SF_IN_BURSTS, 150, 40000, false);
    assert_true(is_ours(&evidence, false));
}

static void test_an_interrupt_does_not_excuse_a_long_stall_on_the_cpu(void **state)
{
    (void)state;
    struct sf_evidence evidence = clean_run();
    add(&evidence, SF_IDLE, 100, 4 * MS, true);
    add(&evidence, SF_IN_BURSTS, 150, 4 * MS, true);
    evidence.off_cpu_ns = 250 * 4 * MS;
    assert_false(is_ours(&evidence, false));
    evidence.off_cpu_ns = 100 * 4 * MS;
    assert_true(is_ours(&evidence, false));
    /* A hypervisor that reports no stolen time: the idle loop shows what it does. */
    evidence.off_cpu_ns = 0;
    assert_false(is_ours(&evidence, false));
}

static void test_our_own_interrupts_excuse_nothing(void **state)
{
    (void)state;
    struct sf_evidence evidence = clean_run();
    evidence.shootdowns = 1000;
    assert_true(is_ours(&evidence, false));
    assert_int_equal(sf_attribute(&evidence, false).interrupted_bursts, 0);
}

static void test_waits_matter_only_if_waiting_counts(void **state)
{
    (void)state;
    struct sf_evidence stalled = clean_run(), backed_up = clean_run();
    add(&stalled, SF_BETWEEN_BURSTS, 150, 40000, false);
    backed_up.late_spans = 150;
    assert_false(is_ours(&stalled, false) || is_ours(&backed_up, false));
    assert_true(is_ours(&stalled, true) && is_ours(&backed_up, true));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_stalls_at_the_floor_show),
        cmocka_unit_test(test_a_noisy_idle_loop_raises_the_allowance_and_weakens_the_floor),
        cmocka_unit_test(test_host_stalls_near_the_budget_neither_alarm_nor_hide_ours),
        cmocka_unit_test(test_an_interrupt_does_not_excuse_a_long_stall_on_the_cpu),
        cmocka_unit_test(test_our_own_interrupts_excuse_nothing),
        cmocka_unit_test(test_waits_matter_only_if_waiting_counts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
