/* Backlogs of a simulated worker, whose costs and stalls are known. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "control/replay/backlog.h"

#define BUDGET_NS 25000
#define PACKETS 200000
#define GAP_NS 50
#define BURST_NS 250
#define PACKET_NS 40 /* so in full bursts, under 45 ns a packet */
#define STALL_NS 500000
#define COPYING_NS 4000

struct outcome {
    uint64_t wall_max_ns, max_ns, lost, late_spans;
};

/* The host stalls the worker every `stall_every_ns`, in bursts and between them by turns. */
static struct outcome simulate(uint64_t interval_ns, uint64_t stall_every_ns)
{
    struct sf_backlog backlog = {.budget_ns = BUDGET_NS};
    struct outcome outcome = {0};
    uint64_t now_ns = 0, stalls = 0;
    for (uint64_t next = 0; next < PACKETS;) {
        bool stalled = stall_every_ns && now_ns > (stalls + 1) * stall_every_ns;
        stalls += stalled;
        struct sf_replay_packet packet = {.interrupted = stalled && stalls % 2,
                                          .gap_interrupted = stalled && stalls % 2 == 0};
        packet.gap_ns = GAP_NS + packet.gap_interrupted * STALL_NS;
        packet.start_ns = RTE_MAX(now_ns + packet.gap_ns, next * interval_ns);
        unsigned count = RTE_MIN(packet.start_ns / interval_ns + 1 - next, (uint64_t)SF_BURST_SIZE);
        packet.time_ns = BURST_NS + count * PACKET_NS + packet.interrupted * STALL_NS;
        now_ns = packet.start_ns + packet.time_ns;
        for (unsigned i = 0; i < count; i++, next++) {
            packet.count = i == 0 ? count : 0;
            packet.due_ns = next * interval_ns;
            uint64_t ns = sf_backlog_serve(&backlog, &packet, NULL);
            assert_true(ns <= now_ns - packet.due_ns);
            outcome.max_ns = RTE_MAX(outcome.max_ns, ns);
            outcome.wall_max_ns = RTE_MAX(outcome.wall_max_ns, now_ns - packet.due_ns);
        }
    }
    outcome.lost = backlog.lost;
    outcome.late_spans = backlog.late_spans;
    return outcome;
}

static void test_without_stalls_it_is_the_wall_clock(void **state)
{
    (void)state;
    for (uint64_t interval_ns = 30; interval_ns < 300; interval_ns += 30) {
        struct outcome outcome = simulate(interval_ns, 0);
        assert_int_equal(outcome.max_ns, outcome.wall_max_ns);
    }
}

static void test_a_backlog_that_the_host_left_is_not_ours(void **state)
{
    (void)state;
    static const uint64_t intervals_ns[] = {46, 60, 1000, 100000};
    for (unsigned i = 0; i < RTE_DIM(intervals_ns); i++) {
        struct outcome outcome = simulate(intervals_ns[i], 2000000);
        assert_true(outcome.wall_max_ns >= STALL_NS);
        assert_in_range(outcome.max_ns, 1, BUDGET_NS / 4);
        assert_int_equal(outcome.lost + outcome.late_spans, 0);
    }
}

static void test_a_worker_two_percent_too_slow_cannot_hide_behind_stalls(void **state)
{
    (void)state;
    struct outcome outcome = simulate(44, 1000000);
    assert_in_range(outcome.max_ns, 4 * BUDGET_NS, 8 * BUDGET_NS);
    assert_true(outcome.lost > PACKETS / 2 && outcome.late_spans > 200);
}

/* Sparse packets pile up behind a stall, and their one burst is slow only because it is large. */
static void test_a_burst_that_a_stall_gathered_is_not_charged_whole(void **state)
{
    (void)state;
    struct sf_backlog backlog = {.budget_ns = BUDGET_NS, .usual_packet_ns = 1000};
    struct sf_replay_packet packet = {.count = SF_BURST_SIZE,
                                      .gap_interrupted = true,
                                      .gap_ns = STALL_NS,
                                      .start_ns = STALL_NS,
                                      .time_ns = SF_BURST_SIZE * 1000};
    for (unsigned i = 0; i < SF_BURST_SIZE; i++, packet.count = 0) {
        packet.due_ns = i * STALL_NS / SF_BURST_SIZE;
        assert_in_range(sf_backlog_serve(&backlog, &packet, NULL), 1000, 2000);
    }
    assert_int_equal(backlog.late_spans, 0);
}

/* Returns the longest time of packets that each take COPYING_NS to copy. A stall holds up the
 * first.
 */
static uint64_t copy_packets(uint64_t interval_ns, uint32_t stall_ns)
{
    struct sf_backlog backlog = {.budget_ns = BUDGET_NS};
    uint64_t copied_ns = stall_ns, longest_ns = 0;
    for (uint64_t due_ns = 0; due_ns < 1000 * interval_ns; due_ns += interval_ns) {
        const struct sf_replay_packet packet = {
            .due_ns = due_ns, .count = 1, .start_ns = due_ns, .time_ns = BURST_NS};
        const bool stalled = stall_ns && copied_ns > due_ns;
        copied_ns = RTE_MAX(copied_ns, due_ns + BURST_NS) + COPYING_NS;
        const struct sf_replay_copying copying = {
            .last_copy_ns = copied_ns - due_ns, .work_ns = COPYING_NS, .stalled = stalled};
        longest_ns = RTE_MAX(longest_ns, sf_backlog_serve(&backlog, &packet, &copying));
    }
    assert_int_equal(backlog.busy_ns, 1000 * (BURST_NS + COPYING_NS));
    return longest_ns;
}

static void test_copying_is_charged_but_not_a_stall_in_it(void **state)
{
    (void)state;
    assert_int_equal(copy_packets(2 * COPYING_NS, 0), BURST_NS + COPYING_NS);
    assert_in_range(copy_packets(2 * COPYING_NS, STALL_NS), COPYING_NS, 2 * COPYING_NS);
    assert_true(copy_packets(COPYING_NS - 100, 0) > BUDGET_NS);
    assert_true(copy_packets(COPYING_NS - 100, STALL_NS) > BUDGET_NS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_without_stalls_it_is_the_wall_clock),
        cmocka_unit_test(test_a_backlog_that_the_host_left_is_not_ours),
        cmocka_unit_test(test_a_worker_two_percent_too_slow_cannot_hide_behind_stalls),
        cmocka_unit_test(test_a_burst_that_a_stall_gathered_is_not_charged_whole),
        cmocka_unit_test(test_copying_is_charged_but_not_a_stall_in_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
