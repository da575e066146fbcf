#include "dataplane/replay_queue.h"

#include <stdlib.h>

#include <rte_ring.h>

#include "dataplane/clock.h"
#include "dataplane/memory.h"
#include "dataplane/pipeline.h"
#include "dataplane/transmit.h"

/* Far enough to hide a miss in the TLB too, which a virtual machine makes slow. */
#define PACKETS_FETCHED_AHEAD UINT64_C(128)
#define RUN_UP_PACKETS 128U
#define UNPACED_COPIES (2 * SF_BURST_SIZE) /* see cut_burst */
#define HALF_A_HEAD (SF_REPLAY_HEAD_SIZE / 2)

struct sf_replay_queue *sf_replay_queue_create(struct sf_replay_packet *packets, uint64_t capacity,
                                               uint64_t budget_ns, bool repair_checksums)
{
    struct sf_replay_queue *queue = sf_resident_alloc(sizeof(*queue));
    if (queue)
        queue->sent = sf_queue_create(sizeof(struct rte_mbuf *), SF_BURST_SIZE);
    if (!queue || !queue->sent) {
        free(queue);
        return NULL;
    }
    queue->packets = packets;
    queue->mask = capacity - 1;
    queue->budget_ns = budget_ns;
    queue->near_stall_ns = sf_near_stall_ns(budget_ns);
    queue->ns_per_cycle = sf_ns_per_cycle();
    queue->repair_checksums = repair_checksums;
    queue->burst_limit = SF_BURST_SIZE;
    for (unsigned i = 0; i < SF_BURST_SIZE; i++) {
        struct sf_replay_buffer *buffer = &queue->buffers[i];
        buffer->mbuf.buf_addr = buffer->data;
        buffer->mbuf.buf_len = sizeof(buffer->data);
        buffer->mbuf.nb_segs = 1;
    }
    return queue;
}

void sf_replay_queue_destroy(struct sf_replay_queue *queue)
{
    if (!queue)
        return;
    free(queue->multicast);
    free(queue->sent);
    free(queue);
}

bool sf_replay_queue_expect_multicast(struct sf_replay_queue *queue,
                                      struct sf_replay_copying *copyings, bool is_paced)
{
    queue->multicast = sf_resident_alloc(sizeof(*queue->multicast));
    queue->copyings = copyings;
    queue->is_paced = is_paced;
    return queue->multicast != NULL;
}

/* Charges the time since the last reading to an activity. Returns whether it was interrupted. An
 * interrupt right beside a reading may belong to either side, so it counts for both. A
 * stall with an interrupt also counts for the burst that takes up its backlog, with cold caches. */
static __rte_always_inline bool read_clock(struct sf_replay_queue *queue,
                                           struct sf_interrupts *interrupts,
                                           enum sf_activity activity)
{
    struct sf_instant now, last = queue->last;
    now.interrupts_before = sf_interrupts_seen(interrupts);
    now.ns = sf_cycles_to_ns(activity == SF_IN_BURSTS ? sf_cycles_when_done() : rte_rdtsc(),
                             queue->ns_per_cycle);
    now.interrupts_after = sf_interrupts_seen(interrupts);
    queue->last = now;

    bool interrupted = now.interrupts_after != last.interrupts_before;
    uint64_t ns = likely(last.ns) ? now.ns - last.ns : 0;
    sf_counter_add(&queue->times.ns[activity], ns);
    bool host_stalled = ns > queue->budget_ns && interrupted;
    if (activity == SF_IN_BURSTS) {
        interrupted |= queue->cold;
        queue->cold = false;
    }
    queue->cold |= host_stalled;
    queue->stalled |= interrupted || ns > queue->budget_ns;
    if (unlikely(ns > queue->near_stall_ns))
        sf_stalls_add(&queue->times.stalls[activity], ns, queue->budget_ns, interrupted);
    return interrupted;
}

static struct sf_replay_packet *packet_at(const struct sf_replay_queue *queue, uint64_t place)
{
    return &queue->packets[(queue->taken + place) & queue->mask];
}

/* Returns how many packets are in the ring, whether or not they are due. */
static uint64_t look(struct sf_replay_queue *queue)
{
    /* Acquire, pairing with the control thread's release: the packets are written. */
    if (queue->known_offered - queue->taken < SF_BURST_SIZE + PACKETS_FETCHED_AHEAD)
        queue->known_offered = atomic_load_explicit(&queue->offered, memory_order_acquire);
    if (queue->known_offered == queue->taken)
        queue->found_empty_ns = queue->last.ns;
    return queue->known_offered - queue->taken;
}

/* With a packet in the ring, returns the time since its pass began. */
static uint64_t time_in_pass(struct sf_replay_queue *queue)
{
    struct sf_replay_packet *first = packet_at(queue, 0);
    if (unlikely(first->opens_pass)) {
        first->opens_pass = false;
        queue->warmed_up = 0;
        queue->pass_began_ns = queue->last.ns;
    }
    uint64_t due_ns = queue->pass_began_ns + first->due_ns;
    if (queue->found_empty_ns > due_ns)
        sf_counter_raise(&queue->feed_lag_ns, queue->found_empty_ns - due_ns);
    return queue->last.ns - queue->pass_began_ns;
}

/* Descriptors come earlier still, to say where the heads are. */
static void fetch_ahead(const struct sf_replay_queue *queue, uint64_t place)
{
    uint64_t last_known = queue->known_offered - queue->taken - 1;
    const struct sf_replay_packet *packet =
        packet_at(queue, RTE_MIN(place + PACKETS_FETCHED_AHEAD, last_known));
    rte_prefetch0(packet->head);
    rte_prefetch0(packet->head + (packet->head_size > HALF_A_HEAD ? HALF_A_HEAD : 0));
    rte_prefetch0(packet_at(queue, place + 2 * PACKETS_FETCHED_AHEAD));
}

/* Up to `most` of the packets that are due at `now_ns`, from the place `from` on. */
static unsigned receive(struct sf_replay_queue *queue, struct rte_mbuf **mbufs, unsigned from,
                        unsigned most, uint64_t now_ns)
{
    unsigned count = 0;
    for (; count < most; count++) {
        const struct sf_replay_packet *packet = packet_at(queue, from + count);
        if (packet->due_ns > now_ns)
            break;
        fetch_ahead(queue, from + count);

        struct sf_replay_buffer *buffer = &queue->buffers[count];
        uint8_t *frame = buffer->data + RTE_PKTMBUF_HEADROOM;
        memcpy(frame, packet->head, HALF_A_HEAD);
        if (packet->head_size > HALF_A_HEAD)
            memcpy(frame + HALF_A_HEAD, packet->head + HALF_A_HEAD, HALF_A_HEAD);

        struct rte_mbuf *mbuf = mbufs[count] = &buffer->mbuf;
        mbuf->data_off = RTE_PKTMBUF_HEADROOM;
        rte_mbuf_refcnt_set(mbuf, 2); /* so that a drop frees it to no pool */
        mbuf->port = packet->port;
        mbuf->pkt_len = packet->length;
        mbuf->data_len = packet->head_size;
    }
    return count;
}

static void write_back(struct sf_replay_queue *queue, const struct sf_burst *burst)
{
    for (unsigned i = 0; i < burst->count; i++) {
        struct sf_replay_packet *packet = packet_at(queue, i);
        const struct rte_mbuf *mbuf = &queue->buffers[i].mbuf;
        packet->outcome = burst->outcomes[i];
        packet->growth = (int8_t)(mbuf->data_len - packet->head_size);
        if (unlikely(queue->keep_heads) && sf_verdict_of(packet->outcome) == SF_FORWARD)
            memcpy(packet->head - packet->growth, rte_pktmbuf_mtod(mbuf, void *), mbuf->data_len);
    }
    rte_ring_reset(queue->sent);
    queue->taken += burst->count;
}

/* Release, pairing with the control thread's acquire: the results are written. */
static void hand_back(struct sf_replay_queue *queue, uint64_t count)
{
    atomic_store_explicit(&queue->done, count, memory_order_release);
}

/* Takes one burst of the run-up through the pipeline, and keeps nothing. False if none is left. */
static bool warm_up(struct sf_replay_queue *queue, struct sf_forwarding *forwarding,
                    struct sf_burst *burst, uint64_t waiting)
{
    unsigned length = queue->run_up ? RTE_MIN(waiting, (uint64_t)RUN_UP_PACKETS) : 0;
    if (queue->warmed_up >= length)
        return false;
    unsigned most = RTE_MIN(length - queue->warmed_up, (unsigned)SF_BURST_SIZE);
    burst->count = receive(queue, burst->packets, queue->warmed_up, most, UINT64_MAX);
    sf_pipeline_run(forwarding, burst);
    queue->warmed_up += burst->count;
    queue->last.ns = 0; /* this time is in no activity */
    return true;
}

static uint32_t span_ns(uint64_t from_ns, uint64_t to_ns)
{
    return RTE_MIN(to_ns - from_ns, UINT32_MAX);
}

/* Without a pace, packets come as fast as the worker takes them, and waiting is not judged. A whole
 * burst of wide streams would wait for its own copies, so the rest of it is put back. */
static void cut_burst(struct sf_replay_queue *queue, struct sf_burst *burst)
{
    unsigned cost = 0;
    SF_FOR_EACH_BIT(i, burst->replicated) {
        const bool is_first = cost == 0;
        cost += burst->entries[i]->oif_count * sf_copy_cost(burst->packets[i]);
        if (cost > UNPACED_COPIES && !is_first) {
            burst->count = i;
            break;
        }
    }
    burst->leaving &= sf_burst_all(burst);
    burst->replicated &= sf_burst_all(burst);
    queue->burst_limit = RTE_MIN(burst->count + 1, (unsigned)SF_BURST_SIZE);
}

static __rte_noinline void take_multicast(struct sf_replay_queue *queue, struct sf_burst *burst)
{
    if (!queue->is_paced)
        cut_burst(queue, burst);
    SF_FOR_EACH_BIT(i, burst->replicated) {
        struct sf_waiting_packet *waiting = sf_replay_copier_take(queue->multicast, burst, i);
        waiting->received = queue->last.ns;
        waiting->number = queue->taken + i;
        const struct sf_ethernet *frame = sf_ethernet_of(waiting->packet);
        queue->copyings[waiting->number & queue->mask] = (struct sf_replay_copying){
            .stream = waiting->entry->number,
            .payload_size = waiting->packet->pkt_len - (sf_ip_of(frame) - (const uint8_t *)frame)};
    }
}

/* Returns how many packets it took. */
static unsigned forward_burst(struct sf_replay_queue *queue, struct sf_forwarding *forwarding,
                              struct sf_interrupts *interrupts, uint64_t looked_ns,
                              bool gap_interrupted)
{
    const uint64_t start_ns = queue->last.ns;
    struct sf_burst burst;
    burst.is_replay = true;
    burst.repair_checksums = queue->repair_checksums;
    uint64_t waiting = look(queue);
    if (unlikely(waiting && packet_at(queue, 0)->opens_pass) &&
        warm_up(queue, forwarding, &burst, waiting))
        return 0;
    unsigned most = RTE_MIN(waiting, (uint64_t)queue->burst_limit);
    burst.count = most ? receive(queue, burst.packets, 0, most, time_in_pass(queue)) : 0;
    queue->was_idle = burst.count == 0;
    if (queue->was_idle) {
        queue->cold = false;
        return 0;
    }
    sf_pipeline_run(forwarding, &burst);
    queue->burst_limit = SF_BURST_SIZE;
    if (unlikely(burst.replicated) && queue->multicast)
        take_multicast(queue, &burst);
    sf_transmit_replayed(queue->sent, &burst);

    struct sf_replay_packet *first = packet_at(queue, 0);
    first->interrupted = read_clock(queue, interrupts, SF_IN_BURSTS);
    first->gap_interrupted = gap_interrupted;
    first->count = burst.count;
    first->start_ns = start_ns - queue->pass_began_ns;
    first->time_ns = span_ns(start_ns, queue->last.ns);
    first->gap_ns = span_ns(RTE_MAX(looked_ns, queue->pass_began_ns), start_ns);
    write_back(queue, &burst);
    return burst.count;
}

/* Times the packets whose last copies have just left, and shares the work out among them. */
static void finish_copied(struct sf_replay_queue *queue)
{
    struct sf_copier *copier = &queue->multicast->copier;
    const uint64_t count = copier->copied - copier->finished;
    if (count == 0)
        return;
    const uint32_t work_ns = span_ns(0, queue->copying_ns / count);
    queue->copying_ns = 0;
    for (const struct sf_waiting_packet *waiting; (waiting = sf_copier_finish(copier));) {
        struct sf_replay_copying *copying = &queue->copyings[waiting->number & queue->mask];
        copying->last_copy_ns = span_ns(waiting->received, queue->last.ns);
        copying->work_ns = work_ns;
        copying->stalled = queue->stalled;
    }
}

/* One turn's, as for live packets. */
static void send_copies(struct sf_replay_queue *queue, const struct sf_forwarding *forwarding,
                        struct sf_interrupts *interrupts)
{
    const uint64_t began_ns = queue->last.ns;
    const uint64_t deadline_ns = began_ns + queue->budget_ns / SF_COPY_TURNS_IN_A_BUDGET;
    unsigned made = 0;
    do {
        struct sf_burst copies;
        sf_replay_copier_fill(queue->multicast, forwarding, &copies);
        if (copies.count > 0)
            sf_transmit_replayed(queue->sent, &copies);
        rte_ring_reset(queue->sent);
    } while (sf_copier_has_work(&queue->multicast->copier) && ++made < SF_COPY_BURSTS_IN_A_TURN &&
             sf_cycles_to_ns(rte_rdtsc(), queue->ns_per_cycle) < deadline_ns);

    const bool interrupted = read_clock(queue, interrupts, SF_IN_BURSTS);
    const uint64_t ns = queue->last.ns - began_ns;
    if (!interrupted && ns <= queue->budget_ns)
        queue->usual_copying_ns = ns;
    queue->copying_ns += RTE_MIN(ns, queue->usual_copying_ns);
    queue->was_idle = false;
    finish_copied(queue);
}

static __rte_noinline void poll_with_multicast(struct sf_replay_queue *queue,
                                               struct sf_forwarding *forwarding,
                                               struct sf_interrupts *interrupts, uint64_t looked_ns,
                                               bool gap_interrupted)
{
    struct sf_copier *copier = &queue->multicast->copier;
    const bool is_paused = queue->is_paced ? copier->paused : !sf_copier_is_empty(copier);
    const unsigned count =
        is_paused ? 0 : forward_burst(queue, forwarding, interrupts, looked_ns, gap_interrupted);
    copier->resumed = 0;
    if (!sf_copier_is_empty(copier))
        send_copies(queue, forwarding, interrupts);
    const bool is_empty = sf_copier_is_empty(copier);
    if (!queue->was_idle)
        hand_back(queue, is_empty ? queue->taken : sf_copier_oldest(copier)->number);
    queue->stalled &= is_paused || count == SF_BURST_SIZE || !is_empty;
}

void sf_replay_queue_poll(struct sf_replay_queue *queue, struct sf_forwarding *forwarding,
                          struct sf_interrupts *interrupts, bool worked)
{
    uint64_t looked_ns = queue->last.ns;
    bool gap_interrupted =
        read_clock(queue, interrupts, queue->was_idle && !worked ? SF_IDLE : SF_BETWEEN_BURSTS);
    if (queue->multicast)
        poll_with_multicast(queue, forwarding, interrupts, looked_ns, gap_interrupted);
    else if (forward_burst(queue, forwarding, interrupts, looked_ns, gap_interrupted) > 0)
        hand_back(queue, queue->taken);
}
