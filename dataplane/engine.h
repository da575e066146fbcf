/* The workers as a whole, and the state that they share. Threads: the control thread. */
#ifndef SF_DATAPLANE_ENGINE_H
#define SF_DATAPLANE_ENGINE_H

#include "dataplane/worker.h"

#define SF_DEFAULT_BUDGET_NS 25000

/* What control-plane policing has dropped, on any thread. */
struct sf_refusals {
    uint64_t total;
    uint64_t of_kind[SF_PUNT_CLASS_COUNT];
};

/* The frames that the control thread has sent. */
struct sf_output_counters {
    sf_counter packets, bytes;
};

struct sf_engine {
    const struct sf_forwarding *forwarding; /* written only by control/publish */
    struct rte_rcu_qsbr *readers;
    struct sf_reclaimer *reclaimer;
    uint64_t budget_ns;
    bool sees_interrupts; /* if not, every stall is unexplained */
    unsigned worker_count;
    struct sf_worker *workers[SF_MAX_WORKERS];
    uint64_t stalled_workers; /* a bit for each, as of the last sf_engine_watch */
    uint64_t refused_by_control[SF_PUNT_CLASS_COUNT];
    uint64_t turns_seen[SF_MAX_WORKERS];
    struct sf_output_counters output_total, output[SF_MAX_PORTS];
};

struct sf_port_totals {
    uint64_t reasons[SF_REASON_COUNT]; /* of the packets that came in */
    uint64_t rx_bytes;
    uint64_t tx_packets, tx_bytes;      /* every frame that left, the router's own too */
    uint64_t sent;                      /* packets that were forwarded out */
    uint64_t hairpinned;                /* of those, the ones that came in by the same port */
    uint64_t tx_dropped[SF_TX_REASONS]; /* of the packets that were to leave */
};

static inline uint64_t sf_totals_received(const struct sf_port_totals *totals)
{
    uint64_t packets = 0;
    for (unsigned reason = 0; reason < SF_REASON_COUNT; reason++)
        packets += totals->reasons[reason];
    return packets;
}

static inline uint64_t sf_totals_of_verdict(const struct sf_port_totals *totals,
                                            enum sf_verdict verdict)
{
    uint64_t packets = 0;
    for (unsigned reason = 0; reason < SF_REASON_COUNT; reason++)
        packets += sf_reasons[reason].verdict == verdict ? totals->reasons[reason] : 0;
    return packets;
}

static inline uint64_t sf_totals_tx_dropped(const struct sf_port_totals *totals)
{
    uint64_t packets = 0;
    for (unsigned i = 0; i < SF_TX_REASONS; i++)
        packets += totals->tx_dropped[i];
    return packets;
}

/* Leaves what was counted since `earlier` was read. */
void sf_totals_subtract(struct sf_port_totals *totals, const struct sf_port_totals *earlier);

/* An engine with no workers yet; it needs no EAL. Returns NULL without memory. */
struct sf_engine *sf_engine_create(void);

/* Starts a worker on each EAL worker lcore and waits until all poll. False without memory. */
bool sf_engine_start(struct sf_engine *engine, uint64_t budget_ns);

/* Waits for the workers to finish their turn. Their counters stay readable. */
void sf_engine_stop(struct sf_engine *engine);

/* After sf_engine_stop, and after whatever uses the reclaimer is gone. */
void sf_engine_destroy(struct sf_engine *engine);

/* Marks as stalled the workers that have not finished a turn since the last call. */
void sf_engine_watch(struct sf_engine *engine);

/* Counts a frame that the control thread has queued for a port's device. */
void sf_engine_count_output(struct sf_engine *engine, unsigned port, unsigned size);

/* Adds every thread's counts for a port to `totals`. They run on when a port's number is reused. */
void sf_engine_add_counters(const struct sf_engine *engine, unsigned port,
                            struct sf_port_totals *totals);

/* The counts of all ports, deleted ones too.
 *
 * Threads: any, while the workers exist. Cost: six cache lines for each worker. */
struct sf_port_totals sf_engine_totals(const struct sf_engine *engine);

/* Packets that needed the control thread, but met a rate limit or a full queue. */
struct sf_refusals sf_engine_refusals(const struct sf_engine *engine);

/* Adds every worker's packet times to `histogram`. */
void sf_engine_add_latency(const struct sf_engine *engine, struct sf_histogram *histogram);

/* Adds every worker's live bursts that went over the budget to `stalls`. */
void sf_engine_add_stalls(const struct sf_engine *engine, struct sf_stalls *stalls);

#endif
