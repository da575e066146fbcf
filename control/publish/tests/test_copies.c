/* How much copying a turn does, what waits meanwhile, and how that is timed. */
#include "control/publish/publish.h"
#include "control/publish/tests/rig.h"

#define WIDE 63
#define FIRST_OIF 10
#define UNICAST_PORT 1
#define TURN_COPIES (SF_COPY_BURSTS_IN_A_TURN * SF_BURST_SIZE)

static struct sf_stream_id stream;

static struct run {
    unsigned to_send, size; /* multicast packets, which all wait on device 0 from the start */
    bool has_unicast;       /* then one packet of it comes behind them in every turn */
    uint64_t turns;         /* that it lasts */

    uint64_t received, copies, next_serial[RIG_PORTS];
    uint64_t turn, copies_in_turn, most_in_a_turn, most_buffers;
    uint64_t unicast_received, unicast_sent, copies_before_unicast;
    uint64_t received_at[SF_BURST_SIZE], waited;
} run;

static struct rte_mbuf *receive(unsigned slot)
{
    const uint64_t turn = sf_counter_read(&rig.worker->turns);
    if (turn + 1 >= run.turns)
        rig_stop();
    if (slot != 0)
        return NULL;
    if (run.received < run.to_send) {
        run.received_at[run.received % SF_BURST_SIZE] = rte_rdtsc_precise();
        return rig_packet(0, &stream.source, &stream.group, run.size, run.received++);
    }
    if (!run.has_unicast || run.unicast_received > turn)
        return NULL;
    run.unicast_received++;
    run.copies_before_unicast = run.copies;
    return rig_packet(0, &stream.source, &stream.source, run.size, 0);
}

static void sent(unsigned, unsigned port, const struct rte_mbuf *packet)
{
    if (port == UNICAST_PORT) {
        assert_int_equal(run.copies, run.copies_before_unicast);
        run.unicast_sent++;
        return;
    }
    const uint64_t serial = rig_serial(packet), turn = sf_counter_read(&rig.worker->turns);
    assert_int_equal(serial, run.next_serial[port]++);
    run.copies++;
    run.copies_in_turn = turn == run.turn ? run.copies_in_turn + 1 : 1;
    run.turn = turn;
    run.most_in_a_turn = RTE_MAX(run.most_in_a_turn, run.copies_in_turn);
    run.most_buffers = RTE_MAX(run.most_buffers, rig.buffers);
    if (port == FIRST_OIF + WIDE - 1)
        run.waited += rte_rdtsc_precise() - run.received_at[serial % SF_BURST_SIZE];
}

static void forward(unsigned oifs, struct run plan)
{
    stream = (struct sf_stream_id){rig_source(SF_IPV4, 0), rig_group(SF_IPV4, 0), SF_MAIN_VRF};
    rig_set(&stream, 0, FIRST_OIF, oifs);
    sf_publish_hop(rig.engine, 1, sf_adjacency_make(SF_ACTION_SEND, UNICAST_PORT, 2));
    assert_int_equal(
        sf_fib_set(rig.forwarding->fibs[SF_MAIN_VRF], &(struct sf_prefix){stream.source, 32}, 1),
        0);
    run = plan;
    run.size = run.size ? run.size : 100;
    rig.receive = receive;
    rig.sent = sent;
    rig_run();
}

static void unicast_passes_a_burst_to_63_ports_which_is_timed_to_its_last_copies(void **)
{
    forward(WIDE, (struct run){.to_send = SF_BURST_SIZE, .has_unicast = true, .turns = 20});
    assert_int_equal(run.copies, SF_BURST_SIZE * WIDE);
    assert_int_equal(run.most_in_a_turn, TURN_COPIES);
    assert_int_equal(run.unicast_sent, run.turns);
    assert_int_equal(sf_histogram_count(&rig.worker->latency), SF_BURST_SIZE + run.turns);
    assert_true(rig.worker->latency.sum_ns >= run.waited);

    const struct sf_port_counters *total = &rig.worker->counters.total;
    assert_int_equal(total->tx_packets, run.copies + run.turns);
    assert_int_equal(total->rx_bytes, (SF_BURST_SIZE + run.turns) * (14 + run.size));
}

static void slow_copies_end_a_turn_sooner(void **)
{
    rig.worker->budget_ns = 1;
    forward(WIDE, (struct run){.to_send = SF_BURST_SIZE, .turns = 70});
    assert_int_equal(run.most_in_a_turn, SF_BURST_SIZE);
}

static void long_frames_count_for_more(void **)
{
    for (unsigned port = 0; port < RIG_PORTS; port++)
        sf_publish_port_mtu(rig.engine, port, 9000);
    forward(WIDE, (struct run){.to_send = SF_BURST_SIZE, .size = 2034, .turns = 40});
    assert_int_equal(run.copies, SF_BURST_SIZE * WIDE);
    assert_int_equal(run.most_in_a_turn, TURN_COPIES / 2);
}

static void a_flood_waits_in_its_ring_and_loses_nothing(void **)
{
    forward(WIDE, (struct run){.to_send = 1000, .turns = 300});
    assert_int_equal(run.copies, 1000 * WIDE);
    assert_in_range(run.most_buffers, 1, SF_PAUSE_THRESHOLD + SF_BURST_SIZE + TURN_COPIES);
}

static void a_lasting_flood_keeps_only_one_burst_waiting(void **)
{
    forward(8, (struct run){.to_send = UINT32_MAX, .turns = 100});
    /* The first turn takes three bursts, and each of the rest is received when none waits. */
    assert_int_equal(run.received, 100 * TURN_COPIES / 8);
}

static void without_buffers_the_last_oif_still_gets_the_packet(void **)
{
    rig.most_buffers = 10;
    forward(3, (struct run){.to_send = 10, .turns = 2});
    assert_int_equal(run.next_serial[FIRST_OIF + 2], 10);
    assert_int_equal(sf_mfib_totals(rig.mfib, &stream).dropped_copies, 20);
}

static void a_worker_that_stops_sends_what_waits(void **)
{
    forward(WIDE, (struct run){.to_send = SF_BURST_SIZE, .turns = 1});
    assert_int_equal(run.copies, SF_BURST_SIZE * WIDE);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, rig_set_up, rig_tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(unicast_passes_a_burst_to_63_ports_which_is_timed_to_its_last_copies),
        TEST(slow_copies_end_a_turn_sooner),
        TEST(long_frames_count_for_more),
        TEST(a_flood_waits_in_its_ring_and_loses_nothing),
        TEST(a_lasting_flood_keeps_only_one_burst_waiting),
        TEST(without_buffers_the_last_oif_still_gets_the_packet),
        TEST(a_worker_that_stops_sends_what_waits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
