#include "control/replay/feeder.h"

#include <stdlib.h>

#include <rte_ring.h>

#include "control/ports/pools.h"
#include "dataplane/memory.h"

#define WINDOW (SF_LANE_CAPACITY + 1)
#define HEAD_SIZE SF_STANDARD_FRAME_ROOM

/* What the control thread remembers of a packet while a worker has it. */
struct in_flight {
    struct sf_departure departure;
    unsigned worker;
    /* A frame longer than an mbuf: its tail, after room for the rewritten head. */
    uint8_t *whole;
    uint32_t tail_size;
};

struct lane_end {
    struct sf_lane *lane;
    unsigned staged_count;
    struct rte_mbuf *staged[SF_BURST_SIZE];
    unsigned result_count, results_taken;
    struct sf_lane_result results[SF_BURST_SIZE];
    uint64_t last_start_ns;
};

struct sf_feeder {
    struct sf_engine *engine;
    struct rte_mempool *pool;
    bool keep_bytes;
    uint64_t put_count, taken_count;
    struct in_flight window[WINDOW];
    struct rte_mbuf *lent_packet; /* these back the last departure */
    uint8_t *lent_whole;
    struct lane_end ends[SF_MAX_WORKERS];
    struct sf_retired retired;
};

static bool create_lane(struct lane_end *end, uint64_t budget_ns, bool repair_checksums)
{
    struct sf_lane *lane = end->lane = sf_resident_alloc(sizeof(*lane));
    if (!lane)
        return false;
    lane->received = sf_queue_create(sizeof(struct rte_mbuf *), SF_LANE_CAPACITY);
    lane->sent = sf_queue_create(sizeof(struct rte_mbuf *), SF_LANE_CAPACITY);
    lane->results = sf_queue_create(sizeof(struct sf_lane_result), SF_LANE_CAPACITY);
    lane->budget_ns = budget_ns;
    lane->repair_checksums = repair_checksums;
    return lane->received && lane->sent && lane->results;
}

static void take_back_loan(struct sf_feeder *feeder)
{
    rte_pktmbuf_free(feeder->lent_packet);
    free(feeder->lent_whole);
    feeder->lent_packet = NULL;
    feeder->lent_whole = NULL;
}

static void release(struct sf_retired *retired)
{
    struct sf_feeder *feeder = container_of(retired, struct sf_feeder, retired);
    take_back_loan(feeder);
    for (uint64_t i = feeder->taken_count; i < feeder->put_count; i++)
        free(feeder->window[i % WINDOW].whole);
    for (struct lane_end *end = feeder->ends; end < feeder->ends + SF_MAX_WORKERS && end->lane;
         end++) {
        rte_pktmbuf_free_bulk(end->staged, end->staged_count);
        sf_packet_queue_destroy(end->lane->received);
        sf_packet_queue_destroy(end->lane->sent);
        free(end->lane->results);
        free(end->lane);
    }
    sf_pool_release(feeder->pool, WINDOW);
    free(feeder);
}

static void set_attached(struct sf_feeder *feeder, bool attached)
{
    /* Release, pairing with the worker's acquire: the lane is complete. */
    for (unsigned i = 0; i < feeder->engine->worker_count; i++)
        atomic_store_explicit(&feeder->engine->workers[i]->lane,
                              attached ? feeder->ends[i].lane : NULL, memory_order_release);
}

struct sf_feeder *sf_feeder_create(struct sf_engine *engine, uint64_t budget_ns,
                                   bool repair_checksums, struct sf_error *error)
{
    struct sf_feeder *feeder = calloc(1, sizeof(*feeder));
    if (!feeder) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    feeder->engine = engine;
    feeder->pool = sf_pool_reserve(SOCKET_ID_ANY, HEAD_SIZE, WINDOW, error);
    bool whole = feeder->pool != NULL;
    for (unsigned i = 0; whole && i < engine->worker_count; i++)
        whole = create_lane(&feeder->ends[i], budget_ns, repair_checksums) || sf_fail_memory(error);
    if (!whole) {
        release(&feeder->retired);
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

void sf_feeder_keep_bytes(struct sf_feeder *feeder, bool keep)
{
    feeder->keep_bytes = keep;
}

unsigned sf_feeder_in_flight(const struct sf_feeder *feeder)
{
    return feeder->put_count - feeder->taken_count;
}

bool sf_feeder_put(struct sf_feeder *feeder, const struct sf_arrival *arrival,
                   struct sf_error *error)
{
    const struct sf_frame *frame = &arrival->frame;
    uint32_t head_size = RTE_MIN(frame->captured, (uint32_t)HEAD_SIZE);
    struct in_flight *entry = &feeder->window[feeder->put_count % WINDOW];
    *entry = (struct in_flight){
        .departure = {.destination = arrival->destination,
                      .ingress = arrival->port,
                      .due_ns = arrival->due_ns,
                      .arrived_length = frame->length,
                      .sent.time_ns = frame->time_ns},
        .worker = (uint32_t)arrival->flow % feeder->engine->worker_count,
        .tail_size = frame->captured - head_size,
    };

    struct rte_mbuf *packet = rte_pktmbuf_alloc(feeder->pool);
    if (!packet)
        return sf_fail(error, "out of packet buffers");
    if (entry->tail_size > 0 && feeder->keep_bytes) {
        entry->whole = malloc(SF_TAG_SIZE + frame->captured);
        if (!entry->whole) {
            rte_pktmbuf_free(packet);
            return sf_fail_memory(error);
        }
        memcpy(entry->whole + SF_TAG_SIZE + HEAD_SIZE, frame->data + HEAD_SIZE, entry->tail_size);
    }
    memcpy(rte_pktmbuf_mtod(packet, void *), frame->data, head_size);
    packet->data_len = head_size;
    packet->pkt_len = RTE_MIN(frame->length, (uint32_t)SF_NO_MTU);
    packet->port = arrival->port;

    struct lane_end *end = &feeder->ends[entry->worker];
    end->staged[end->staged_count++] = packet;
    feeder->put_count++;
    return true;
}

void sf_feeder_flush(struct sf_feeder *feeder)
{
    for (unsigned i = 0; i < feeder->engine->worker_count; i++) {
        struct lane_end *end = &feeder->ends[i];
        rte_ring_sp_enqueue_bulk(end->lane->received, (void **)end->staged, end->staged_count,
                                 NULL);
        end->staged_count = 0;
    }
}

static void describe_sent(const struct rte_mbuf *packet, const struct in_flight *entry,
                          struct sf_frame *sent)
{
    sent->data = rte_pktmbuf_mtod(packet, const uint8_t *);
    sent->captured = packet->data_len;
    sent->length = packet->pkt_len;
    if (entry->whole && packet->data_len < packet->pkt_len) {
        uint8_t *start = entry->whole + SF_TAG_SIZE + HEAD_SIZE - packet->data_len;
        sent->data = memcpy(start, sent->data, packet->data_len);
        sent->captured = RTE_MIN(packet->data_len + entry->tail_size, packet->pkt_len);
    }
}

bool sf_feeder_take(struct sf_feeder *feeder, struct sf_departure *departure)
{
    take_back_loan(feeder);
    if (sf_feeder_in_flight(feeder) == 0)
        return false;
    const struct in_flight *entry = &feeder->window[feeder->taken_count % WINDOW];
    struct lane_end *end = &feeder->ends[entry->worker];
    if (end->results_taken == end->result_count) {
        end->results_taken = 0;
        end->result_count = rte_ring_sc_dequeue_burst_elem(
            end->lane->results, end->results, sizeof(end->results[0]), SF_BURST_SIZE, NULL);
        if (end->result_count == 0)
            return false;
    }

    *departure = entry->departure;
    departure->result = end->results[end->results_taken++];
    departure->begins_burst = departure->result.start_ns != end->last_start_ns;
    end->last_start_ns = departure->result.start_ns;
    feeder->taken_count++;
    feeder->lent_whole = entry->whole;

    void *packet;
    if (departure->result.fate.verdict == SF_FORWARD &&
        rte_ring_sc_dequeue(end->lane->sent, &packet) == 0) {
        feeder->lent_packet = packet;
        describe_sent(packet, entry, &departure->sent);
    }
    return true;
}

void sf_feeder_add_idle_times(const struct sf_feeder *feeder, struct sf_host_report *host)
{
    for (unsigned i = 0; i < feeder->engine->worker_count; i++) {
        const struct sf_lane *lane = feeder->ends[i].lane;
        host->idle_ns += sf_counter_read(&lane->idle_ns);
        host->idle_stalls += sf_counter_read(&lane->idle_stalls);
        host->longest_idle_stall_ns =
            RTE_MAX(host->longest_idle_stall_ns, sf_counter_read(&lane->longest_idle_stall_ns));
    }
}
