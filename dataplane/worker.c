#include "dataplane/worker.h"

#include <pthread.h>
#include <unistd.h>

#include <rte_ethdev.h>

#include "dataplane/clock.h"
#include "dataplane/pipeline.h"
#include "dataplane/quiescence.h"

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
    uint64_t turn_cycles, copying_cycles;

    /* When the next burst's time starts. Reading the clock costs as much as a packet does, so a
     * busy worker times each burst from the end of the last, and charges it the counting and empty
     * polls between. */
    struct instant now;
    bool follows_burst;                      /* by a turn at most, with no other work since */
    struct instant starts[SF_BATCH_BURSTS];  /* of the bursts in the batch */
    uint64_t earliest[SF_BATCH_BURSTS];      /* when their packets can have arrived; see waits.h */
    uint64_t relays_emptied[SF_MAX_DEVICES]; /* likewise, for each device's relay rings */

    uint32_t devices;                     /* of this turn */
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

static void add_time(const struct sf_worker *worker, struct sf_histogram *histogram,
                     uint64_t cycles, unsigned packets)
{
    sf_histogram_add(histogram, sf_cycles_to_ns(cycles, worker->ns_per_cycle), packets,
                     worker->budget_ns);
}

static void time_burst(struct sf_worker *worker, struct instant start, uint64_t end, unsigned count)
{
    uint64_t ns = sf_cycles_to_ns(end - start.cycles, worker->ns_per_cycle);
    if (unlikely(ns > worker->budget_ns))
        sf_stalls_add(&worker->stalls, ns, worker->budget_ns,
                      sf_interrupts_seen(&worker->interrupts) != start.interrupts);
    sf_histogram_add(&worker->latency, ns, count, worker->budget_ns);
}

/* Of packets that were received together, and have just left. */
static void time_packets(struct loop *loop, struct instant start, uint64_t earliest, unsigned count)
{
    struct sf_worker *worker = loop->worker;
    time_burst(worker, start, loop->now.cycles, count);
    add_time(worker, &worker->waits.bounds, loop->now.cycles - earliest, count);
}

/* Sends the batch, which the worker has been busy with since `began`. */
static void transmit(struct loop *loop, uint64_t began)
{
    struct sf_worker *worker = loop->worker;
    if (unlikely(worker->sampling.count))
        sf_sample_and_transmit(&worker->sampling, &worker->sender, &worker->batch);
    else
        sf_transmit(&worker->sender, &worker->batch);
    loop->now.interrupts = sf_interrupts_seen(&worker->interrupts);
    loop->now.cycles = sf_cycles_when_done();
    sf_counter_add(&worker->waits.busy_cycles, loop->now.cycles - began);
}

/* Each packet is charged from its own receive call to the end of the batch's last transmit call. */
static void send_batch(struct loop *loop)
{
    struct sf_worker *worker = loop->worker;
    struct sf_batch *batch = &worker->batch;
    transmit(loop, loop->starts[0].cycles);
    for (unsigned i = 0; i < batch->burst_count; i++) {
        const struct sf_burst *burst = &batch->bursts[i];
        unsigned count = burst->count;
        if (unlikely(burst->replicated))
            count -= __builtin_popcountll(burst->replicated);
        if (likely(count > 0))
            time_packets(loop, loop->starts[i], loop->earliest[i], count);
        sf_count_burst(&worker->counters, burst);
    }
    batch->burst_count = batch->packet_count = batch->tx_devices = 0;
}

/* For the batch's next burst, once it has been through the pipeline. */
static __rte_noinline void take_multicast(struct loop *loop, const struct sf_burst *burst)
{
    struct sf_worker *worker = loop->worker;
    sf_count_streams(worker->forwarding, burst, worker->index);
    SF_FOR_EACH_BIT(i, burst->replicated) {
        struct sf_waiting_packet *waiting = sf_copier_take(&worker->copier, burst, i);
        waiting->received = loop->now.cycles;
        waiting->interrupts = loop->now.interrupts;
        waiting->earliest = loop->earliest[worker->batch.burst_count];
    }
    loop->backlogged &= ~worker->copier.paused;
}

/* A multicast packet is charged until its last copy has left. */
static void time_copied(struct loop *loop)
{
    struct sf_copier *copier = &loop->worker->copier;
    for (const struct sf_waiting_packet *first = sf_copier_finish(copier), *next; first;
         first = next) {
        unsigned count = 1;
        while ((next = sf_copier_finish(copier)) && next->received == first->received &&
               next->earliest == first->earliest)
            count++;
        time_packets(loop, (struct instant){first->received, first->interrupts}, first->earliest,
                     count);
    }
}

/* Makes one turn's copies, and sends them as a batch of their own. */
static __rte_noinline void send_copies(struct loop *loop)
{
    struct sf_worker *worker = loop->worker;
    struct sf_batch *batch = &worker->batch;
    const uint64_t began = loop->now.cycles, deadline = rte_rdtsc() + loop->copying_cycles;
    unsigned made = 0;
    do {
        struct sf_burst *copies = &batch->bursts[batch->burst_count];
        sf_copier_fill(&worker->copier, worker->forwarding, worker->index, copies, NULL);
        batch->burst_count += copies->count > 0;
        batch->tx_devices |= copies->tx_devices;
    } while (sf_copier_has_work(&worker->copier) && ++made < SF_COPY_BURSTS_IN_A_TURN &&
             rte_rdtsc() < deadline);
    transmit(loop, began);
    for (unsigned i = 0; i < batch->burst_count; i++) {
        sf_count_copies(&worker->counters, &batch->bursts[i]);
        sf_count_dropped_copies(&batch->bursts[i], worker->index);
    }
    batch->burst_count = batch->tx_devices = 0;
    time_copied(loop);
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

/* Takes the batch's next burst, which has been received, through the pipeline. Returns whether
 * its poll emptied the ring. A driver that chains segments may stop short of that, when it has read
 * as many descriptors as it was asked for packets. */
static bool forward(struct loop *loop, const struct sf_device *device, unsigned count)
{
    struct sf_batch *batch = &loop->worker->batch;
    struct sf_burst *burst = &batch->bursts[batch->burst_count];
    burst->device = device;
    burst->count = count;
    burst->had_chains = false;
    if (unlikely(loop->worker->sampling.count))
        sf_sample_received(&loop->worker->sampling, batch);
    sf_pipeline_run(loop->worker->forwarding, burst);
    if (unlikely(burst->matched))
        take_multicast(loop, burst);

    const bool emptied = count < SF_BURST_SIZE && !burst->had_chains;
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
    return emptied;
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

/* Times a poll of a queue, and forwards what it received. */
static __rte_always_inline void end_poll(struct loop *loop, const struct sf_device *device,
                                         unsigned count, struct sf_poll_times *times)
{
    struct sf_worker *worker = loop->worker;
    struct sf_waits *waits = &worker->waits;
    const uint64_t began = loop->now.cycles, gap = began - sf_counter_read(&times->last);
    sf_counter_raise(&waits->longest_gap_cycles, gap);
    if (count > 0) {
        add_time(worker, &waits->poll_gaps, gap, count);
        sf_counter_add(&waits->full_bursts, count == SF_BURST_SIZE);
        loop->earliest[worker->batch.burst_count] = sf_counter_read(&times->last_emptying);
    }
    if (count == 0 || forward(loop, device, count))
        sf_counter_set(&times->last_emptying, began);
    sf_counter_set(&times->last, began);
}

/* Apart, so that a device with no such queues pays only for the test. */
static __rte_noinline void poll_steered(struct loop *loop, const struct sf_device *device)
{
    struct sf_poll_times *times = loop->worker->waits.queues[device->slot] + 1;
    for (unsigned i = 0; i < device->steered_queues; i++)
        end_poll(loop, device, receive(loop, device, device->queue_count + i), &times[i]);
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
    end_poll(loop, device, count, loop->worker->waits.queues[slot]);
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

/* Packets of other workers may be among those that wait, and their time is then measured. */
static void drain_backlog(struct loop *loop, const struct sf_device *device)
{
    struct sf_worker *worker = loop->worker;
    uint64_t began = loop->now.cycles, *emptied = &loop->relays_emptied[device->slot];
    if (sf_tx_queue_drain(&worker->sender, device)) {
        read_clock(loop);
        sf_counter_add(&worker->waits.busy_cycles, loop->now.cycles - began);
        if (device->first_worker == worker->index && device->queue_count < worker->worker_count)
            sf_counter_raise(&worker->waits.longest_relay_cycles, loop->now.cycles - *emptied);
    }
    if (!worker->sender.left_some)
        *emptied = began;
}

static void drain_backlogs(struct loop *loop, uint32_t devices)
{
    const struct sf_sender *sender = &loop->worker->sender;
    SF_FOR_EACH_BIT(slot, devices)
        if (sf_tx_queue_may_have_backlog(sender, sender->forwarding->devices[slot]))
            drain_backlog(loop, sender->forwarding->devices[slot]);
}

/* The time for which a device was shut or absent is not a gap. */
static __rte_noinline void change_devices(struct loop *loop, uint32_t devices)
{
    read_clock(loop);
    SF_FOR_EACH_BIT(slot, devices & ~loop->devices) {
        loop->relays_emptied[slot] = loop->now.cycles;
        for (unsigned i = 0; i <= SF_MAX_STEERED_QUEUES; i++) {
            struct sf_poll_times *times = &loop->worker->waits.queues[slot][i];
            sf_counter_set(&times->last_emptying, loop->now.cycles);
            sf_counter_set(&times->last, loop->now.cycles);
        }
    }
    loop->devices = devices;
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

/* Lets the control thread free what no waiting packet holds. `replay_queue` may be NULL. */
static void end_turn(struct sf_worker *worker, struct sf_replay_queue *replay_queue)
{
    uint64_t token = sf_qsbr_token(worker->readers), held = token;
    if (unlikely(!sf_copier_is_empty(&worker->copier)))
        held = sf_copier_end_turn(&worker->copier, token);
    if (replay_queue && replay_queue->multicast)
        held = RTE_MIN(held, sf_copier_end_turn(&replay_queue->multicast->copier, token));
    sf_qsbr_report(worker->readers, worker->index, held);
    sf_counter_add(&worker->turns, 1);
}

static void take_turn(struct loop *loop)
{
    struct sf_worker *worker = loop->worker;
    if (unlikely(worker->sampling.count | sf_sampler_bits(worker->forwarding)))
        sf_sampling_begin_turn(&worker->sampling, &worker->sender,
                               loop->backlogged || !sf_copier_is_empty(&worker->copier),
                               loop->packets);
    /* Acquire, pairing with the release that adds a device. */
    uint32_t devices = atomic_load_explicit(&worker->forwarding->device_mask, memory_order_acquire);
    if (unlikely(devices != loop->devices))
        change_devices(loop, devices);
    poll_devices(loop, devices & ~worker->copier.paused);
    worker->copier.resumed = 0;
    if (unlikely(!sf_copier_is_empty(&worker->copier)))
        send_copies(loop);
    drain_backlogs(loop, devices);

    /* Acquire, pairing with the release that starts a replay. */
    struct sf_replay_queue *replay_queue =
        atomic_load_explicit(&worker->replay_queue, memory_order_acquire);
    if (replay_queue)
        poll_replay(loop, replay_queue);
    end_turn(worker, replay_queue);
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

    worker->sender = (struct sf_sender){.forwarding = forwarding,
                                        .punts = &worker->punts,
                                        .worker = worker->index,
                                        .worker_count = worker->worker_count};
    touch_stack();
    rte_rcu_qsbr_thread_online(worker->readers, worker->index);
    pthread_getcpuclockid(pthread_self(), &worker->cpu_clock);
    /* Release, pairing with the acquire that waits for the worker: `cpu_clock` is set. */
    atomic_store_explicit(&worker->thread_id, gettid(), memory_order_release);

    const uint64_t budget_cycles = (uint64_t)((double)worker->budget_ns / worker->ns_per_cycle);
    struct loop loop = {.worker = worker,
                        .turn_cycles = budget_cycles / TURNS_IN_A_BUDGET,
                        .copying_cycles = budget_cycles / SF_COPY_TURNS_IN_A_BUDGET};
    /* Relaxed: it carries no other data. */
    while (!atomic_load_explicit(&worker->stop, memory_order_relaxed))
        take_turn(&loop);
    worker->sampling.count = 0; /* they were the last turn's */
    while (!sf_copier_is_empty(&worker->copier))
        send_copies(&loop);
    rte_rcu_qsbr_thread_offline(worker->readers, worker->index);
    return 0;
}
