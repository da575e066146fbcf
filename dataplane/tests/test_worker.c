/* A worker's turns: what it holds back, for how long, and whom it serves. The devices and the
 * pipeline are the test's own, and the worker runs on the test's thread. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>
#include <rte_ethdev.h>
#include <rte_rcu_qsbr.h>

#include "dataplane/memory.h"
#include "dataplane/pipeline.h"
#include "dataplane/worker.h"
#include "tables/random.h"

#define TURNS 64
#define FLOOD UINT32_MAX
#define ENDLESS_BUDGET_NS (UINT64_C(1) << 50)

struct packet {
    struct rte_mbuf mbuf;
    unsigned from, to;
    uint64_t number, received_at, arrived_at;
};

static struct wire {
    struct sf_device device;
    void *queues[1], *callbacks[1];
    unsigned arrivals; /* at each receive call */
    unsigned room;     /* in each transmit call */
    unsigned waiting;  /* besides, in its ring */
    uint64_t emptied_at;
    uint64_t received, sent, refused_of_its_own, polled_in_turn;
    uint64_t last_sent_from[SF_MAX_DEVICES];
} wires[SF_MAX_DEVICES];

static struct rig {
    struct packet packets[2 * SF_BATCH_PACKETS];
    unsigned devices, exits;
    struct sf_worker *worker;
    uint64_t seed, received, handled, calls, waited, waited_since_arrival, longest_wait;
    uint64_t turn, received_in_turn, longest_turn, most_held;
    uint64_t first_refused_at, relayed_at;
} rig;

void sf_pipeline_run(struct sf_forwarding *forwarding, struct sf_burst *burst)
{
    (void)forwarding;
    burst->leaving = sf_burst_all(burst);
    burst->tx_devices = 0;
    for (unsigned i = 0; i < burst->count; i++) {
        const struct packet *packet = (const struct packet *)burst->packets[i];
        burst->ingress[i] = burst->device->slot;
        burst->outcomes[i] = (struct sf_outcome){SF_REASON_FORWARD, packet->to};
        burst->tx_devices |= burst->exits[i] = 1U << packet->to;
    }
}

static void notice_poll(struct wire *wire)
{
    uint64_t turn = sf_counter_read(&rig.worker->turns);
    if (turn != rig.turn) {
        assert_int_equal(rig.received, rig.handled); /* a device may be gone by the next turn */
        rig.turn = turn;
        rig.received_in_turn = 0;
    }
    wire->polled_in_turn = turn;
    rig.most_held = RTE_MAX(rig.most_held, rig.received - rig.handled);
    rig.worker->stop = turn == TURNS - 1;
}

static uint16_t receive(void *queue, struct rte_mbuf **packets, uint16_t most)
{
    struct wire *wire = queue;
    notice_poll(wire);
    assert_int_equal(most, 32); /* as many as Intel's drivers refill in a call */
    unsigned count = RTE_MIN(wire->arrivals + wire->waiting, (unsigned)most);
    wire->waiting -= RTE_MIN(wire->waiting, count);
    if (!wire->emptied_at)
        wire->emptied_at = rte_rdtsc_precise();
    for (unsigned i = 0; i < count; i++) {
        struct packet *packet = &rig.packets[rig.received++ % RTE_DIM(rig.packets)];
        *packet = (struct packet){.from = wire->device.slot,
                                  .to = sf_random(&rig.seed) % rig.exits,
                                  .number = rig.received,
                                  .received_at = rte_rdtsc_precise(),
                                  .arrived_at = wire->emptied_at}; /* the worst case */
        static uint8_t unmarked_frame[SF_READ_AHEAD];
        packet->mbuf.buf_addr = unmarked_frame;
        rte_mbuf_refcnt_set(&packet->mbuf, 2); /* so that a drop frees it to no pool */
        packets[i] = &packet->mbuf;
    }
    if (count < most)
        wire->emptied_at = rte_rdtsc_precise();
    wire->received += count;
    rig.received_in_turn += count;
    rig.longest_turn = RTE_MAX(rig.longest_turn, rig.received_in_turn);
    return count;
}

static uint16_t transmit(void *queue, struct rte_mbuf **packets, uint16_t count)
{
    struct wire *wire = queue;
    for (unsigned i = 0; i < count; i++) {
        const struct packet *packet = (const struct packet *)packets[i];
        assert_int_equal(packet->to, wire->device.slot);
        assert_true(packet->number > wire->last_sent_from[packet->from]);
        wire->last_sent_from[packet->from] = packet->number;
        wires[packet->from].refused_of_its_own += i >= wire->room;
        rig.waited += rte_rdtsc_precise() - packet->received_at;
        uint64_t wait = rte_rdtsc_precise() - packet->arrived_at;
        rig.waited_since_arrival += wait;
        rig.longest_wait = RTE_MAX(rig.longest_wait, wait);
    }
    rig.calls++;
    rig.handled += count;
    wire->sent += RTE_MIN((unsigned)count, wire->room);
    return RTE_MIN((unsigned)count, wire->room);
}

/* Each of the devices sends to them all. A nanosecond is a cycle. */
static void set_up(unsigned devices, unsigned arrivals)
{
    static struct sf_forwarding forwarding;
    free(rig.worker);
    rig = (struct rig){.devices = devices, .exits = devices};
    rig.worker = sf_resident_alloc(sizeof(*rig.worker));
    assert_non_null(rig.worker);
    rig.worker->forwarding = &forwarding;
    rig.worker->worker_count = 1;
    rig.worker->budget_ns = ENDLESS_BUDGET_NS;
    rig.worker->ns_per_cycle = 1;
    forwarding.device_mask = RTE_LEN2MASK(devices, uint32_t);
    for (unsigned slot = 0; slot < devices; slot++) {
        struct wire *wire = &wires[slot];
        *wire = (struct wire){.device = {.ethdev = slot, .queue_count = 1, .slot = slot},
                              .queues = {wire},
                              .arrivals = arrivals,
                              .room = FLOOD};
        forwarding.devices[slot] = &wire->device;
        struct rte_eth_fp_ops *ops = &rte_eth_fp_ops[slot];
        ops->rx_pkt_burst = receive;
        ops->tx_pkt_burst = transmit;
        ops->rxq.data = ops->txq.data = wire->queues;
        ops->rxq.clbk = ops->txq.clbk = (typeof(ops->rxq.clbk))wire->callbacks;
    }
}

/* Whatever the traffic, every packet is handled, counted, and charged at least what it waited. */
static void run(void)
{
    struct sf_worker *worker = rig.worker;
    worker->readers = sf_resident_alloc(rte_rcu_qsbr_get_memsize(1));
    assert_int_equal(rte_rcu_qsbr_init(worker->readers, 1), 0);
    sf_worker_run(worker);
    free(worker->readers);

    assert_int_equal(rig.handled, rig.received);
    assert_int_equal(sf_histogram_count(&worker->latency), rig.received);
    assert_true(sf_counter_read(&worker->latency.sum_ns) >= rig.waited);
    assert_int_equal(sf_histogram_count(&worker->waits.poll_gaps), rig.received);
    assert_int_equal(sf_histogram_count(&worker->waits.bounds), rig.received);
    assert_true(worker->waits.bounds.sum_ns >= rig.waited_since_arrival);
    assert_true(worker->waits.bounds.max_ns >= rig.longest_wait);
    for (unsigned slot = 0; slot < rig.devices; slot++) {
        const struct sf_port_counters *counters = &worker->counters.ports[slot];
        const struct wire *wire = &wires[slot];
        assert_int_equal(counters->tx_packets, wire->sent);
        assert_int_equal(counters->reasons[SF_REASON_TX_FULL], wire->refused_of_its_own);
        assert_int_equal(counters->reasons[SF_REASON_FORWARD],
                         wire->received - wire->refused_of_its_own);
    }
}

static void without_a_backlog_packets_leave_before_the_next_poll(void **state)
{
    (void)state;
    set_up(16, 3);
    run();
    assert_int_equal(rig.received, TURNS * 16 * 3);
    assert_int_equal(rig.most_held, 0);
}

static void a_full_burst_for_one_device_waits_for_no_other(void **state)
{
    (void)state;
    set_up(4, FLOOD);
    rig.exits = 1;
    run();
    assert_int_equal(rig.most_held, SF_BURST_SIZE / 2); /* between a burst's two receive calls */
    assert_int_equal(rig.received, rig.calls * SF_BURST_SIZE);
}

static void sixteen_busy_devices_get_many_packets_a_call(void **state)
{
    (void)state;
    static const unsigned arrivals[] = {FLOOD, 20};
    for (size_t i = 0; i < RTE_DIM(arrivals); i++) {
        set_up(16, arrivals[i]);
        run();
        assert_in_range(rig.received / rig.calls, 12, 20);
    }
}

static void one_flooded_device_fills_the_calls_of_sixteen(void **state)
{
    (void)state;
    set_up(16, 0);
    wires[5].arrivals = FLOOD;
    run();
    assert_int_equal(rig.received / rig.calls, 16);
}

static void a_turn_is_short_and_fair_however_many_devices_are_busy(void **state)
{
    (void)state;
    for (unsigned arrivals = 1; arrivals <= 32; arrivals++) {
        set_up(SF_MAX_DEVICES, arrivals);
        run();
        assert_in_range(rig.longest_turn, 1, 5 * SF_BURST_SIZE);
        for (unsigned slot = 0; slot < SF_MAX_DEVICES; slot++)
            assert_true(labs((long)(wires[slot].received - wires[0].received)) <= 4 * arrivals);
    }
}

static void a_quiet_device_is_polled_in_every_turn_of_a_flood(void **state)
{
    (void)state;
    set_up(SF_MAX_DEVICES, FLOOD);
    wires[0].arrivals = 1;
    run();
    assert_int_equal(wires[0].polled_in_turn, TURNS - 1);
    /* But for the first few, in which the others are yet to show their backlogs. */
    assert_in_range(wires[0].received, TURNS - SF_MAX_DEVICES / 4, TURNS);
}

static void slow_bursts_end_a_turn_sooner(void **state)
{
    (void)state;
    set_up(16, FLOOD);
    rig.worker->budget_ns = 1;
    run();
    assert_int_equal(rig.longest_turn, 2 * SF_BURST_SIZE); /* from each of the two rounds */
    assert_int_equal(rig.worker->latency.over_budget, rig.received);
}

static void what_a_device_refuses_is_counted_where_it_came_in(void **state)
{
    (void)state;
    set_up(16, FLOOD);
    for (unsigned slot = 0; slot < rig.devices; slot++)
        wires[slot].room = 2 * slot;
    run();
    assert_in_range(rig.worker->counters.total.reasons[SF_REASON_TX_FULL], rig.received / 8,
                    rig.received / 2);
}

static void a_packet_that_full_bursts_left_behind_is_charged_every_gap(void **state)
{
    (void)state;
    set_up(1, 0);
    wires[0].waiting = 10 * SF_BURST_SIZE + 1;
    run();
    const struct sf_waits *waits = &rig.worker->waits;
    assert_int_equal(waits->full_bursts, 10);
    assert_true(waits->bounds.max_ns > waits->poll_gaps.max_ns);
    assert_true(waits->bounds.max_ns >= waits->busy_cycles);
    assert_int_equal(waits->queues[0][0].last_emptying, waits->queues[0][0].last);
}

static void only_a_flooded_ring_goes_unemptied(void **state)
{
    (void)state;
    set_up(2, 1);
    wires[1].arrivals = FLOOD;
    run();
    const struct sf_waits *waits = &rig.worker->waits;
    assert_int_equal(waits->queues[0][0].last_emptying, waits->queues[0][0].last);
    assert_true(waits->queues[1][0].last_emptying <= wires[1].emptied_at);
    assert_true(waits->queues[1][0].last > wires[1].emptied_at);
}

static void an_idle_worker_keeps_only_its_longest_gap(void **state)
{
    (void)state;
    set_up(4, 0);
    uint64_t began = rte_rdtsc_precise();
    run();
    assert_in_range(rig.worker->waits.longest_gap_cycles, 1, rte_rdtsc_precise() - began);
    assert_int_equal(rig.worker->waits.busy_cycles, 0);
}

static uint16_t transmit_in_last_turn(void *queue, struct rte_mbuf **packets, uint16_t count)
{
    (void)queue, (void)packets;
    rig.relayed_at = rte_rdtsc_precise();
    if (!rig.first_refused_at)
        rig.first_refused_at = rig.relayed_at;
    return rig.worker->stop ? count : 0;
}

static void a_wait_in_a_relay_ring_is_bounded_too(void **state)
{
    (void)state;
    set_up(1, 0);
    struct rte_ring *ring = wires[0].device.from_worker[1] = sf_queue_create(sizeof(void *), 64);
    assert_int_equal(rte_ring_sp_enqueue(ring, rig.packets), 0);
    rig.worker->worker_count = 2;
    rte_eth_fp_ops[0].tx_pkt_burst = transmit_in_last_turn;
    run();
    assert_true(rte_ring_empty(ring));
    assert_true(rig.worker->waits.longest_relay_cycles >= rig.relayed_at - rig.first_refused_at);
    free(ring);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(without_a_backlog_packets_leave_before_the_next_poll),
        cmocka_unit_test(a_full_burst_for_one_device_waits_for_no_other),
        cmocka_unit_test(sixteen_busy_devices_get_many_packets_a_call),
        cmocka_unit_test(one_flooded_device_fills_the_calls_of_sixteen),
        cmocka_unit_test(a_turn_is_short_and_fair_however_many_devices_are_busy),
        cmocka_unit_test(a_quiet_device_is_polled_in_every_turn_of_a_flood),
        cmocka_unit_test(slow_bursts_end_a_turn_sooner),
        cmocka_unit_test(what_a_device_refuses_is_counted_where_it_came_in),
        cmocka_unit_test(a_packet_that_full_bursts_left_behind_is_charged_every_gap),
        cmocka_unit_test(only_a_flooded_ring_goes_unemptied),
        cmocka_unit_test(an_idle_worker_keeps_only_its_longest_gap),
        cmocka_unit_test(a_wait_in_a_relay_ring_is_bounded_too),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    free(rig.worker);
    return failures;
}
