#include "dataplane/worker.h"

#include <unistd.h>

#include <rte_ethdev.h>
#include <rte_rcu_qsbr.h>

#include "dataplane/clock.h"
#include "dataplane/pipeline.h"

/* Takes a burst from its receive call, begun at `start`, to the wire. Returns the time taken. */
static uint64_t handle(struct sf_worker *worker, struct sf_lane *lane, struct sf_burst *burst,
                       uint64_t start)
{
    sf_pipeline_run(worker->forwarding, burst);
    sf_transmit(&worker->sender, lane ? lane->sent : NULL, burst);
    return sf_cycles_to_ns(sf_cycles_when_done() - start, worker->ns_per_cycle);
}

static void poll_device(struct sf_worker *worker, const struct sf_device *device)
{
    unsigned queue = sf_worker_queue(worker, device);
    if (queue >= device->queue_count)
        return;

    struct sf_burst burst;
    burst.device = device;
    burst.repair_checksums = false;
    uint64_t start = rte_rdtsc();
    burst.count = rte_eth_rx_burst(device->ethdev, queue, burst.packets, SF_BURST_SIZE);
    if (burst.count > 0) {
        uint64_t ns = handle(worker, NULL, &burst, start);
        sf_histogram_add(&worker->latency, ns, burst.count, worker->budget_ns);
        sf_tally(worker->ports, &burst);
    }
    if (queue == 0)
        sf_transmit_relayed(&worker->sender, device);
}

static void time_idle_turn(struct sf_lane *lane, uint64_t now_ns)
{
    uint64_t turn = lane->idle_since_ns ? now_ns - lane->idle_since_ns : 0;
    lane->idle_since_ns = now_ns;
    sf_counter_add(&lane->idle_ns, turn);
    if (turn > lane->budget_ns) {
        sf_counter_add(&lane->idle_stalls, 1);
        sf_counter_raise(&lane->longest_idle_stall_ns, turn);
    }
}

static void poll_lane(struct sf_worker *worker, struct sf_lane *lane)
{
    struct sf_burst burst;
    burst.device = NULL;
    burst.repair_checksums = lane->repair_checksums;
    uint64_t start = rte_rdtsc();
    burst.count =
        rte_ring_sc_dequeue_burst(lane->received, (void **)burst.packets, SF_BURST_SIZE, NULL);
    uint64_t start_ns = sf_cycles_to_ns(start, worker->ns_per_cycle);
    if (burst.count == 0) {
        time_idle_turn(lane, start_ns);
        return;
    }

    /* Another core wrote these mbufs, so none is in this one's cache yet. */
    for (unsigned i = 0; i < burst.count; i++)
        rte_prefetch0(burst.packets[i]);
    uint64_t ns = handle(worker, lane, &burst, start);

    struct sf_lane_result results[SF_BURST_SIZE];
    for (unsigned i = 0; i < burst.count; i++)
        results[i] = (struct sf_lane_result){start_ns, RTE_MIN(ns, UINT32_MAX), burst.fates[i]};
    rte_ring_sp_enqueue_bulk_elem(lane->results, results, sizeof(results[0]), burst.count, NULL);
    lane->idle_since_ns = 0;
}

/* Faults in, ahead of time, more stack than the loop will ever use. */
static __rte_noinline void touch_stack(void)
{
    char stack[128 * 1024];
    explicit_bzero(stack, sizeof(stack));
}

int sf_worker_run(void *argument)
{
    struct sf_worker *worker = argument;
    const struct sf_forwarding *forwarding = worker->forwarding;

    worker->sender =
        (struct sf_sender){forwarding, &worker->referrals, worker->index, worker->worker_count};
    touch_stack();
    rte_rcu_qsbr_thread_online(worker->readers, worker->index);
    /* Relaxed, like `stop`: these two carry no other data. */
    atomic_store_explicit(&worker->thread_id, gettid(), memory_order_relaxed);

    while (!atomic_load_explicit(&worker->stop, memory_order_relaxed)) {
        /* Acquire, pairing with the release that adds a device. */
        uint32_t devices = atomic_load_explicit(&forwarding->device_mask, memory_order_acquire);
        for (; devices; devices &= devices - 1)
            poll_device(worker, forwarding->devices[__builtin_ctz(devices)]);

        /* Acquire, pairing with the release that starts a replay. */
        struct sf_lane *lane = atomic_load_explicit(&worker->lane, memory_order_acquire);
        if (lane)
            poll_lane(worker, lane);

        rte_rcu_qsbr_quiescent(worker->readers, worker->index);
        sf_counter_add(&worker->turns, 1);
    }
    rte_rcu_qsbr_thread_offline(worker->readers, worker->index);
    return 0;
}
