#include "dataplane/worker.h"

#include <pthread.h>
#include <unistd.h>

#include <rte_ethdev.h>
#include <rte_rcu_qsbr.h>

#include "dataplane/clock.h"
#include "dataplane/pipeline.h"

/* While live traffic has a backlog, a replay gets one turn in this many. */
#define TURNS_A_REPLAY_YIELDS 16

/* When a burst's time starts. Reading the clock costs as much as a packet does, so a busy worker
 * times each burst from the end of the last, and charges it the counting and empty polls between.
 */
struct start {
    uint64_t cycles, interrupts;
    bool follows_burst; /* by a turn at most, with no other work since */
};

static void time_burst(struct sf_worker *worker, struct start *start, unsigned count)
{
    struct start next = {.interrupts = sf_interrupts_seen(&worker->interrupts),
                         .follows_burst = true};
    next.cycles = sf_cycles_when_done();
    uint64_t ns = sf_cycles_to_ns(next.cycles - start->cycles, worker->ns_per_cycle);
    if (unlikely(ns > worker->budget_ns))
        sf_stalls_add(&worker->stalls, ns, worker->budget_ns,
                      sf_interrupts_seen(&worker->interrupts) != start->interrupts);
    sf_histogram_add(&worker->latency, ns, count, worker->budget_ns);
    *start = next;
}

/* Takes a burst from the receive call to the wire, and times it. Returns its size. */
static __rte_always_inline unsigned poll_queue(struct sf_worker *worker,
                                               const struct sf_device *device, unsigned queue,
                                               struct start *start)
{
    if (!start->follows_burst) {
        start->interrupts = sf_interrupts_seen(&worker->interrupts);
        start->cycles = rte_rdtsc();
    }
    struct sf_burst burst;
    unsigned count = rte_eth_rx_burst(device->ethdev, queue, burst.packets, SF_BURST_SIZE);
    if (count > 0) {
        burst.is_replay = false;
        burst.device = device;
        burst.repair_checksums = false;
        burst.count = count;
        sf_pipeline_run(worker->forwarding, &burst);
        sf_transmit(&worker->sender, &burst);
        time_burst(worker, start, count);
        sf_count_burst(&worker->counters, &burst);
    }
    return count;
}

/* Apart, so that a device with no such queues pays only for the test. */
static __rte_noinline void poll_steered(struct sf_worker *worker, const struct sf_device *device,
                                        struct start *start)
{
    for (unsigned i = 0; i < device->steered_queues; i++)
        poll_queue(worker, device, device->queue_count + i, start);
}

static unsigned poll_device(struct sf_worker *worker, const struct sf_device *device,
                            struct start *start)
{
    unsigned queue = sf_worker_queue(worker, device);
    if (queue >= device->queue_count)
        return 0;
    unsigned count = poll_queue(worker, device, queue, start);
    if (queue != 0)
        return count;
    if (device->steered_queues)
        poll_steered(worker, device, start);
    if (sf_transmit_relayed(&worker->sender, device))
        start->follows_burst = false;
    return count;
}

static void take_turn(struct sf_worker *worker, struct start *start)
{
    struct sf_forwarding *forwarding = worker->forwarding;
    unsigned largest_burst = 0;
    /* Acquire, pairing with the release that adds a device. */
    uint32_t devices = atomic_load_explicit(&forwarding->device_mask, memory_order_acquire);
    SF_FOR_EACH_BIT(slot, devices) {
        unsigned count = poll_device(worker, forwarding->devices[slot], start);
        largest_burst = RTE_MAX(largest_burst, count);
    }

    /* Acquire, pairing with the release that starts a replay. */
    struct sf_replay_queue *replay_queue =
        atomic_load_explicit(&worker->replay_queue, memory_order_acquire);
    start->follows_burst &= largest_burst > 0 && !replay_queue;
    if (!replay_queue)
        return;
    if (largest_burst == SF_BURST_SIZE && ++worker->turns_yielded < TURNS_A_REPLAY_YIELDS)
        return;
    sf_replay_queue_poll(replay_queue, forwarding, &worker->interrupts,
                         largest_burst > 0 || worker->turns_yielded > 0);
    worker->turns_yielded = 0;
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
        (struct sf_sender){forwarding, &worker->punts, worker->index, worker->worker_count};
    touch_stack();
    rte_rcu_qsbr_thread_online(worker->readers, worker->index);
    pthread_getcpuclockid(pthread_self(), &worker->cpu_clock);
    /* Release, pairing with the acquire that waits for the worker: `cpu_clock` is set. */
    atomic_store_explicit(&worker->thread_id, gettid(), memory_order_release);

    struct start start = {0};
    /* Relaxed: it carries no other data. */
    while (!atomic_load_explicit(&worker->stop, memory_order_relaxed)) {
        take_turn(worker, &start);
        rte_rcu_qsbr_quiescent(worker->readers, worker->index);
        sf_counter_add(&worker->turns, 1);
    }
    rte_rcu_qsbr_thread_offline(worker->readers, worker->index);
    return 0;
}
