#include "control/replay/feeder.h"

#include <stdlib.h>
#include <sys/mman.h>

#include "control/publish/publish.h"
#include "control/replay/streams.h"

#define LINE RTE_CACHE_LINE_SIZE
#define LEAST_QUEUE_CAPACITY 1024
#define LARGEST_RECORD (SF_MAX_FRAME + 2 * LINE)

/* What the outputs need of a packet. It has the line before a frame that is kept. */
struct note {
    uint32_t captured;
    uint64_t time_ns;
};
static_assert(sizeof(struct note) + 2 * SF_TAG_SIZE <= LINE, "a frame may grow at its front");

struct queue_end {
    struct sf_replay_queue *queue;
    struct sf_replay_packet *packets;
    struct sf_replay_copying *copyings; /* touched only for multicast */
    uint64_t capacity;
    uint64_t put, done, taken; /* ever */
    bool pass_opened;
};

struct sf_feeder {
    struct sf_engine *engine;
    unsigned queue_count;
    void *memory; /* the four kinds of ring */
    size_t memory_size;

    uint64_t window;
    uint64_t put, taken; /* in this pass */
    uint8_t *order;      /* a ring of each packet's worker */
    uint64_t order_mask;

    /* A ring of records, each of whole lines: a frame's head, or a note and all of a frame. */
    uint8_t *store;
    size_t store_size, store_head, store_tail;
    bool keep_frames;

    struct queue_end ends[SF_MAX_WORKERS];
    struct sf_retired retired;

    /* Of the departure that was last taken. */
    struct sf_departure_copy copies[SF_MAX_PORTS];
    uint8_t copy_frame[SF_TAG_SIZE + SF_MAX_FRAME];
};

static unsigned worker_of(const struct sf_arrival *arrival, unsigned worker_count)
{
    return arrival->flow % worker_count;
}

static size_t record_size(uint32_t captured, bool keep_frame)
{
    uint32_t stored = keep_frame ? captured : RTE_MIN(captured, (uint32_t)SF_REPLAY_HEAD_SIZE);
    return (keep_frame ? LINE : 0) + RTE_ALIGN_CEIL(RTE_MAX(stored, 1U), LINE);
}

void sf_feeder_survey(struct sf_survey *survey, const struct sf_engine *engine,
                      const struct sf_arrival *arrival)
{
    survey->packets++;
    survey->packets_of[worker_of(arrival, engine->worker_count)]++;
    survey->stored_bytes += record_size(arrival->frame.captured, false);
    survey->last_due_ns = arrival->due_ns;
    survey->has_multicast |= sf_group_is_routable(&arrival->destination);
}

/* The window's share of some amount that the whole trace has. */
static uint64_t in_window(const struct sf_feeder *feeder, const struct sf_survey *survey,
                          uint64_t amount)
{
    return (uint64_t)((double)amount * (double)feeder->window / (double)survey->packets) + 1;
}

static bool map_rings(struct sf_feeder *feeder, const struct sf_survey *survey)
{
    size_t descriptors = 0;
    for (unsigned i = 0; i < feeder->queue_count; i++) {
        uint64_t share = RTE_MIN(in_window(feeder, survey, survey->packets_of[i]), feeder->window);
        feeder->ends[i].capacity = rte_align64pow2(RTE_MAX(share, (uint64_t)LEAST_QUEUE_CAPACITY));
        descriptors += feeder->ends[i].capacity;
    }
    feeder->order_mask = rte_align64pow2(feeder->window) - 1;
    feeder->store_size =
        RTE_ALIGN_CEIL(in_window(feeder, survey, survey->stored_bytes) + 3 * LARGEST_RECORD, LINE);
    size_t size =
        feeder->store_size +
        descriptors * (sizeof(struct sf_replay_packet) + sizeof(struct sf_replay_copying)) +
        feeder->order_mask + 1;
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        return false;
    madvise(memory, size, MADV_HUGEPAGE);
    feeder->store = feeder->memory = memory;
    feeder->memory_size = size;

    struct sf_replay_packet *packets = (void *)(feeder->store + feeder->store_size);
    for (unsigned i = 0; i < feeder->queue_count; packets += feeder->ends[i++].capacity)
        feeder->ends[i].packets = packets;
    struct sf_replay_copying *copyings = (void *)packets;
    for (unsigned i = 0; i < feeder->queue_count; copyings += feeder->ends[i++].capacity)
        feeder->ends[i].copyings = copyings;
    feeder->order = (uint8_t *)copyings;
    return true;
}

static void release(struct sf_retired *retired)
{
    struct sf_feeder *feeder = container_of(retired, struct sf_feeder, retired);
    for (unsigned i = 0; i < feeder->queue_count; i++)
        sf_replay_queue_destroy(feeder->ends[i].queue);
    if (feeder->memory)
        munmap(feeder->memory, feeder->memory_size);
    free(feeder);
}

static void set_attached(struct sf_feeder *feeder, bool attached)
{
    for (unsigned i = 0; i < feeder->queue_count; i++)
        sf_publish_replay_queue(feeder->engine, i, attached ? feeder->ends[i].queue : NULL);
}

struct sf_feeder *sf_feeder_create(struct sf_engine *engine, const struct sf_replay_plan *plan,
                                   const struct sf_survey *survey, struct sf_error *error)
{
    struct sf_feeder *feeder = calloc(1, sizeof(*feeder));
    if (!feeder) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    feeder->engine = engine;
    feeder->queue_count = engine->worker_count;
    feeder->window = sf_window_size(survey, plan);
    const bool is_paced = plan->settings.rate != 0 || survey->last_due_ns != 0;
    bool whole = map_rings(feeder, survey);
    for (struct queue_end *end = feeder->ends; whole && end < feeder->ends + feeder->queue_count;
         end++) {
        end->queue = sf_replay_queue_create(end->packets, end->capacity, plan->settings.budget_ns,
                                            plan->settings.ignore_checksums);
        whole = end->queue && (!survey->has_multicast || sf_replay_queue_expect_multicast(
                                                             end->queue, end->copyings, is_paced));
    }
    if (!whole) {
        release(&feeder->retired);
        (void)sf_fail_memory(error);
        return NULL;
    }
    set_attached(feeder, true);
    return feeder;
}

void sf_feeder_destroy(struct sf_feeder *feeder)
{
    if (!feeder)
        return;
    set_attached(feeder, false);
    sf_reclaimer_retire(feeder->engine->reclaimer, &feeder->retired, sizeof(*feeder), release);
}

void sf_feeder_begin_pass(struct sf_feeder *feeder, bool keep_frames, bool run_up)
{
    feeder->put = feeder->taken = 0;
    feeder->store_head = feeder->store_tail = 0;
    feeder->keep_frames = keep_frames;
    for (struct queue_end *end = feeder->ends; end < feeder->ends + feeder->queue_count; end++) {
        end->pass_opened = false;
        end->queue->keep_heads = keep_frames;
        end->queue->run_up = run_up;
        /* Relaxed: the next offer orders it. */
        atomic_store_explicit(&end->queue->feed_lag_ns, 0, memory_order_relaxed);
    }
}

bool sf_feeder_has_room(const struct sf_feeder *feeder)
{
    return feeder->put - feeder->taken + SF_BURST_SIZE <= feeder->window;
}

/* The tail is the start of the last record taken. The head never catches up with it. */
static uint8_t *reserve(struct sf_feeder *feeder, size_t size)
{
    size_t at = feeder->store_head, tail = feeder->store_tail;
    bool wraps = at >= tail && at + size > feeder->store_size;
    if (wraps)
        at = 0;
    if ((wraps || at < tail) && at + size >= tail)
        return NULL;
    feeder->store_head = at + size;
    return feeder->store + at;
}

bool sf_feeder_put(struct sf_feeder *feeder, const struct sf_arrival *arrival)
{
    const struct sf_frame *frame = &arrival->frame;
    unsigned worker = worker_of(arrival, feeder->queue_count);
    struct queue_end *end = &feeder->ends[worker];
    if (feeder->put - feeder->taken == feeder->window || end->put - end->taken == end->capacity)
        return false;
    uint8_t *stored = reserve(feeder, record_size(frame->captured, feeder->keep_frames));
    if (!stored)
        return false;

    if (feeder->keep_frames) {
        *(struct note *)stored = (struct note){frame->captured, frame->time_ns};
        stored += LINE;
    }
    uint32_t head_size = RTE_MIN(frame->captured, (uint32_t)SF_REPLAY_HEAD_SIZE);
    stored[0] = 0; /* even an empty frame's line must not fault in the worker */
    memcpy(stored, frame->data, feeder->keep_frames ? frame->captured : head_size);
    if (sf_group_is_routable(&arrival->destination)) /* nor must this */
        end->copyings[end->put & (end->capacity - 1)] = (struct sf_replay_copying){};
    end->packets[end->put++ & (end->capacity - 1)] = (struct sf_replay_packet){
        .due_ns = arrival->due_ns,
        .head = stored,
        .length = RTE_MIN(frame->length, (uint32_t)SF_NO_MTU),
        .port = arrival->port,
        .head_size = head_size,
        .opens_pass = !end->pass_opened,
    };
    end->pass_opened = true;
    feeder->order[feeder->put++ & feeder->order_mask] = worker;
    return true;
}

void sf_feeder_offer(struct sf_feeder *feeder)
{
    /* Release, pairing with the worker's acquire: the packets are written. */
    for (struct queue_end *end = feeder->ends; end < feeder->ends + feeder->queue_count; end++)
        atomic_store_explicit(&end->queue->offered, end->put, memory_order_release);
}

uint64_t sf_feeder_look(struct sf_feeder *feeder)
{
    uint64_t done = feeder->taken;
    for (struct queue_end *end = feeder->ends; end < feeder->ends + feeder->queue_count; end++) {
        /* Acquire, pairing with the worker's release: the results are written. */
        end->done = atomic_load_explicit(&end->queue->done, memory_order_acquire);
        done += end->done - end->taken;
    }
    return done;
}

static unsigned list_copies(struct sf_feeder *feeder, const struct sf_departure *departure)
{
    const struct sf_replay_packet *packet = departure->packet;
    const struct sf_replay_copying *copying = departure->copying;
    if (!copying) {
        feeder->copies[0] =
            (struct sf_departure_copy){packet->outcome.egress, packet->length + packet->growth};
        return sf_verdict_of(packet->outcome) == SF_FORWARD;
    }
    const struct sf_forwarding *forwarding = feeder->engine->forwarding;
    sf_streams_enter(feeder->engine);
    const struct sf_mfib_entry *entry = sf_mfib_entry_numbered(forwarding->mfib, copying->stream);
    unsigned count = 0;
    for (const uint16_t *oif = entry->oifs; oif < entry->oifs + entry->oif_count; oif++)
        if (sf_copy_reason(forwarding, packet->port, *oif, copying->payload_size) ==
            SF_REASON_FORWARD)
            feeder->copies[count++] = (struct sf_departure_copy){
                *oif, forwarding->ports[*oif].header.size + copying->payload_size};
    sf_streams_leave(feeder->engine);
    return count;
}

bool sf_feeder_take(struct sf_feeder *feeder, struct sf_departure *departure)
{
    if (feeder->taken == feeder->put)
        return false;
    departure->worker = feeder->order[feeder->taken & feeder->order_mask];
    struct queue_end *end = &feeder->ends[departure->worker];
    if (end->taken == end->done)
        return false;

    const uint64_t place = end->taken++ & (end->capacity - 1);
    const struct sf_replay_packet *packet = &end->packets[place];
    const uint8_t *record = packet->head - (feeder->keep_frames ? LINE : 0);
    feeder->taken++;
    feeder->store_tail = record - feeder->store;
    departure->packet = packet;
    departure->copying =
        packet->outcome.reason == SF_REASON_REPLICATED ? &end->copyings[place] : NULL;
    departure->copies = feeder->copies;
    departure->copy_count = list_copies(feeder, departure);
    if (feeder->keep_frames) {
        const struct note *note = (const struct note *)record;
        departure->sent =
            (struct sf_frame){packet->head - packet->growth, note->captured + packet->growth,
                              packet->length + packet->growth, note->time_ns};
    }
    return true;
}

struct sf_frame sf_feeder_copy_frame(struct sf_feeder *feeder, const struct sf_departure *departure,
                                     unsigned index)
{
    const struct sf_frame *sent = &departure->sent;
    if (!departure->copying)
        return *sent;
    /* The worker has lowered the TTL of the original, and left its link header as it came. */
    const uint8_t *original = sf_ip_of(sent->data);
    const uint32_t captured = RTE_MIN(sent->captured - (uint32_t)(original - sent->data),
                                      departure->copying->payload_size);
    uint8_t *ip = feeder->copy_frame + sizeof(struct sf_tagged_ethernet);
    memcpy(ip - sizeof(rte_be16_t), original - sizeof(rte_be16_t), sizeof(rte_be16_t) + captured);
    const struct sf_departure_copy *copy = &departure->copies[index];
    const unsigned link_size =
        sf_address_copy(feeder->engine->forwarding, ip, copy->port, sf_group_mac_bits(ip));
    return (struct sf_frame){ip - link_size, link_size + captured, copy->length, sent->time_ns};
}

uint64_t sf_feeder_lag_ns(const struct sf_feeder *feeder)
{
    uint64_t lag_ns = 0;
    for (unsigned i = 0; i < feeder->queue_count; i++)
        lag_ns = RTE_MAX(lag_ns, sf_counter_read(&feeder->ends[i].queue->feed_lag_ns));
    return lag_ns;
}

struct sf_replay_times sf_feeder_times(const struct sf_feeder *feeder)
{
    struct sf_replay_times sum = {0};
    for (unsigned i = 0; i < feeder->queue_count; i++) {
        const struct sf_replay_times *times = &feeder->ends[i].queue->times;
        for (unsigned activity = 0; activity < SF_ACTIVITY_COUNT; activity++) {
            sf_counter_add(&sum.ns[activity], sf_counter_read(&times->ns[activity]));
            sf_stalls_merge(&sum.stalls[activity], &times->stalls[activity]);
        }
    }
    return sum;
}
