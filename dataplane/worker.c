#include "dataplane/worker.h"

#include <pthread.h>
#include <unistd.h>

#include <rte_ethdev.h>
#include <rte_rcu_qsbr.h>

#include "dataplane/clock.h"
#include "dataplane/pipeline.h"

/* A turn is spent at this many packets, or at this part of the budget. Sixteen devices that send to
 * each other then get sixteen packets a call, and most of the budget is left for making the calls.
 */
#define TURN_PACKETS (4 * SF_BURST_SIZE)
#define TURNS_IN_A_BUDGET 3

/* With this many packets for each device, waiting for more would save little. */
#define PACKETS_WORTH_A_CALL 32

/* The vector code of ixgbe and i40e refills only this many descriptors in a call. Asked for more,
 * ixgbe gives no more, and i40e runs its ring dry. */
#define RECEIVE_CALL_SIZE 32

/* While live traffic has a backlog, a replay gets one turn in this many. */
#define TURNS_A_REPLAY_YIELDS 4

struct instant {
    uint64_t cycles, interrupts;
};

/* What only the worker's own thread knows. */
struct loop {
    struct sf_worker *worker;
    uint64_t turn_cycles;

    /* When the next burst's time starts. Reading the clock costs as much as a packet does, so a
     * busy worker times each burst from the end of the last, and charges it the counting and empty
     * polls between. */
    struct instant now;
    bool follows_burst;                     /* by a turn at most, with no other work since */
    struct instant starts[SF_BATCH_BURSTS]; /* of the bursts in the batch */

    uint32_t backlogged;                  /* the devices whose last burst was full */
    unsigned next_quiet, next_backlogged; /* the slots at which the two rounds start */
    unsigned packets, last_packets;       /* of this turn, and of the one before */
    uint64_t deadline;                    /* of this turn, once it has packets */
    unsigned turns_yielded;               /* in a row, by a replay to live traffic */
};

static void read_clock(struct loop *loop)
{
    loop->now.interrupts = sf_interrupts_seen(&loop->worker->interrupts);
    loop->now.cycles = rte_rdtsc();
}

static void time_burst(struct sf_worker *worker, struct instant start, uint64_t end, unsigned count)
{
    uint64_t ns = sf_cycles_to_ns(end - start.cycles, worker->ns_per_cycle);
    if (unlikely(ns > worker->budget_ns))
        sf_stalls_add(&worker->stalls, ns, worker->budget_ns,
                      sf_interrupts_seen(&worker->interrupts) != start.interrupts);
    sf_histogram_add(&worker->latency, ns, count, worker->budget_ns);
}

/* Each packet is charged from its own receive call to the end of the batch's last transmit call. */
static void send_batch(struct loop *loop)
{
    struct sf_worker *worker = loop->worker;
    struct sf_batch *batch = &worker->batch;
    sf_transmit(&worker->sender, batch);
    loop->now.interrupts = sf_interrupts_seen(&worker->interrupts);
    loop->now.cycles = sf_cycles_when_done();
    for (unsigned i = 0; i < batch->burst_count; i++) {
        time_burst(worker, loop->starts[i], loop->now.cycles, batch->bursts[i].count);
        sf_count_burst(&worker->counters, &batch->bursts[i]);
    }
    batch->burst_count = batch->packet_count = batch->tx_devices = 0;
}

/* Packets wait for company only while more are waiting to be received: when a device has a backlog,
 * or when the devices together gave a burst's worth in the last turn. */
static bool may_wait(const struct loop *loop)
{
    const struct sf_batch *batch = &loop->worker->batch;
    return (loop->backlogged || loop->last_packets >= SF_BURST_SIZE) && sf_batch_has_room(batch) &&
           batch->packet_count <
               PACKETS_WORTH_A_CALL * (unsigned)__builtin_popcount(batch->tx_devices);
}

/* Takes the batch's next burst, which has been received, through the pipeline. */
static void forward(struct loop *loop, const struct sf_device *device, unsigned count)
{
    struct sf_batch *batch = &loop->worker->batch;
    struct sf_burst *burst = &batch->bursts[batch->burst_count];
    burst->device = device;
    burst->count = count;
    sf_pipeline_run(loop->worker->forwarding, burst);

    if (loop->packets == 0)
        loop->deadline = loop->now.cycles + loop->turn_cycles;
    loop->packets += count;
    loop->starts[batch->burst_count++] = loop->now;
    batch->packet_count += count;
    batch->tx_devices |= burst->tx_devices;
    if (may_wait(loop))
        read_clock(loop);
    else
        send_batch(loop);
    loop->follows_burst = true;
}

/* Fills the batch's next burst, and returns its size. */
static __rte_always_inline unsigned receive(struct loop *loop, const struct sf_device *device,
                                            unsigned queue)
{
    struct sf_batch *batch = &loop->worker->batch;
    struct rte_mbuf **packets = batch->bursts[batch->burst_count].packets;
    if (!loop->follows_burst)
        read_clock(loop);
    unsigned count = 0, got;
    do {
        got = rte_eth_rx_burst(device->ethdev, queue, packets + count, RECEIVE_CALL_SIZE);
        /* A NIC leaves frames outside our caches. They come in while the driver works on. */
        if (!device->has_warm_frames)
            for (unsigned i = count; i < count + got; i++)
                rte_prefetch0(sf_ethernet_of(packets[i]));
        count += got;
    } while (got == RECEIVE_CALL_SIZE && count < SF_BURST_SIZE);
    return count;
}

/* Apart, so that a device with no such queues pays only for the test. */
static __rte_noinline void poll_steered(struct loop *loop, const struct sf_device *device)
{
    for (unsigned i = 0; i < device->steered_queues; i++) {
        unsigned count = receive(loop, device, device->queue_count + i);
        if (count > 0)
            forward(loop, device, count);
    }
}

static void poll_device(struct loop *loop, unsigned slot)
{
    const struct sf_device *device = loop->worker->forwarding->devices[slot];
    unsigned queue = sf_worker_queue(loop->worker, device);
    loop->backlogged &= ~(1U << slot);
    if (queue >= device->queue_count)
        return;
    unsigned count = receive(loop, device, queue);
    loop->backlogged |= (uint32_t)(count == SF_BURST_SIZE) << slot;
    if (count > 0)
        forward(loop, device, count);
    if (queue == 0 && device->steered_queues)
        poll_steered(loop, device);
}

static bool turn_is_spent(const struct loop *loop)
{
    return loop->packets > 0 &&
           (loop->packets >= TURN_PACKETS || loop->now.cycles > loop->deadline);
}

/* Polls each of the devices, from the slot `*next` round, or as many as the turn has time for. That
 * is always at least one, so neither kind of device can starve the other. */
static void poll_round(struct loop *loop, uint32_t devices, unsigned *next)
{
    const unsigned first = *next;
    SF_FOR_EACH_BIT(i, devices >> first | devices << -first % SF_MAX_DEVICES) {
        poll_device(loop, (first + i) % SF_MAX_DEVICES);
        if (turn_is_spent(loop)) {
            *next = (first + i + 1) % SF_MAX_DEVICES;
            return;
        }
    }
}

static void poll_devices(struct loop *loop, uint32_t devices)
{
    loop->last_packets = loop->packets;
    loop->packets = 0;
    loop->backlogged &= devices;
    poll_round(loop, devices & ~loop->backlogged, &loop->next_quiet);
    do
        poll_round(loop, loop->backlogged, &loop->next_backlogged);
    while (loop->backlogged && !turn_is_spent(loop));
    if (loop->worker->batch.burst_count > 0)
        send_batch(loop);
    loop->follows_burst &= loop->packets > 0;
}

static void drain_backlogs(struct loop *loop, uint32_t devices)
{
    struct sf_sender *sender = &loop->worker->sender;
    SF_FOR_EACH_BIT(slot, devices) {
        const struct sf_device *device = sender->forwarding->devices[slot];
        if (sf_tx_queue_may_have_backlog(sender, device) && sf_tx_queue_drain(sender, device))
            loop->follows_burst = false;
    }
}

static void poll_replay(struct loop *loop, struct sf_replay_queue *queue)
{
    loop->follows_burst = false;
    if (loop->backlogged && ++loop->turns_yielded < TURNS_A_REPLAY_YIELDS)
        return;
    sf_replay_queue_poll(queue, loop->worker->forwarding, &loop->worker->interrupts,
                         loop->packets > 0 || loop->turns_yielded > 0);
    loop->turns_yielded = 0;
}

static void take_turn(struct loop *loop)
{
    const struct sf_worker *worker = loop->worker;
    /* Acquire, pairing with the release that adds a device. */
    uint32_t devices = atomic_load_explicit(&worker->forwarding->device_mask, memory_order_acquire);
    poll_devices(loop, devices);
    drain_backlogs(loop, devices);

    /* Acquire, pairing with the release that starts a replay. */
    struct sf_replay_queue *replay_queue =
        atomic_load_explicit(&worker->replay_queue, memory_order_acquire);
    if (replay_queue)
        poll_replay(loop, replay_queue);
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
        (struct sf_sender){forwarding, &worker->punts, worker->index, worker->worker_count, 0};
    touch_stack();
    rte_rcu_qsbr_thread_online(worker->readers, worker->index);
    pthread_getcpuclockid(pthread_self(), &worker->cpu_clock);
    /* Release, pairing with the acquire that waits for the worker: `cpu_clock` is set. */
    atomic_store_explicit(&worker->thread_id, gettid(), memory_order_release);

    struct loop loop = {.worker = worker,
                        .turn_cycles = (uint64_t)((double)worker->budget_ns / worker->ns_per_cycle /
                                                  TURNS_IN_A_BUDGET)};
    /* Relaxed: it carries no other data. */
    while (!atomic_load_explicit(&worker->stop, memory_order_relaxed)) {
        take_turn(&loop);
        rte_rcu_qsbr_quiescent(worker->readers, worker->index);
        sf_counter_add(&worker->turns, 1);
    }
    rte_rcu_qsbr_thread_offline(worker->readers, worker->index);
    return 0;
}
