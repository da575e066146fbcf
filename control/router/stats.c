#include "control/router/stats.h"

#include "dataplane/clock.h"

/* A driver with no buffers reports an empty ring, whatever is in it. */
static bool devices_have_missed(struct sf_stats *stats)
{
    bool any = false;
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &stats->ports->list, in_list) {
        if (!port->lower)
            continue;
        struct sf_device_stats device = sf_lower_stats(port->lower);
        uint64_t *seen = &stats->missed_seen[port->lower->shared->slot];
        any |= device.missed + device.no_buffer > *seen;
        *seen = device.missed + device.no_buffer;
    }
    return any;
}

/* Moves what has happened since the last call into the present second. */
static void collect(struct sf_stats *stats)
{
    const struct sf_engine *engine = stats->engine;
    struct sf_bound news = {};
    for (unsigned i = 0; i < engine->worker_count; i++) {
        struct sf_worker *worker = engine->workers[i];
        uint64_t relay_cycles = sf_counter_take(&worker->waits.longest_relay_cycles);
        news.relay_ns = RTE_MAX(news.relay_ns, sf_cycles_to_ns(relay_cycles, worker->ns_per_cycle));
        news.worker_ns = RTE_MAX(news.worker_ns, sf_counter_take(&worker->waits.bounds.max_ns));
    }
    struct sf_port_totals totals = sf_engine_totals(engine);
    uint64_t tx_full = sf_totals_tx_dropped(&totals);
    news.unbounded = (unsigned)devices_have_missed(stats) << SF_UNBOUNDED_MISSED |
                     (unsigned)(tx_full > stats->tx_full_seen) << SF_UNBOUNDED_CONGESTED;
    stats->tx_full_seen = tx_full;
    stats->longest_bound_ns = RTE_MAX(stats->longest_bound_ns, news.worker_ns);
    for (unsigned view = 0; view < SF_VIEW_COUNT; view++)
        sf_bound_window_add(&stats->windows[view], news);
}

void sf_stats_watch(struct sf_stats *stats)
{
    collect(stats);
    for (unsigned view = 0; view < SF_VIEW_COUNT; view++)
        sf_bound_window_advance(&stats->windows[view]);

    struct sf_busy_mark mark = {.cycles = rte_rdtsc()};
    for (unsigned i = 0; i < stats->engine->worker_count; i++)
        mark.busy_cycles[i] = sf_counter_read(&stats->engine->workers[i]->waits.busy_cycles);
    stats->marks[0] = stats->marks[1].cycles ? stats->marks[1] : mark;
    stats->marks[1] = mark;
}

void sf_stats_read_times(struct sf_stats *stats, enum sf_view view, struct sf_times *times)
{
    const struct sf_engine *engine = stats->engine;
    sf_engine_add_latency(engine, &times->latency);
    sf_engine_add_stalls(engine, &times->stalls);
    for (unsigned i = 0; i < engine->worker_count; i++) {
        const struct sf_worker *worker = engine->workers[i];
        sf_histogram_merge(&times->bounds, &worker->waits.bounds);
        sf_histogram_merge(&times->poll_gaps, &worker->waits.poll_gaps);
        uint64_t gap_cycles = sf_counter_read(&worker->waits.longest_gap_cycles);
        sf_counter_raise(&times->poll_gaps.max_ns,
                         sf_cycles_to_ns(gap_cycles, worker->ns_per_cycle));
    }
    sf_counter_raise(&times->bounds.max_ns, stats->longest_bound_ns);
    if (view == SF_SINCE_START)
        return;
    const struct sf_times *cleared = &stats->cleared.times;
    sf_histogram_subtract(&times->latency, &cleared->latency);
    sf_histogram_subtract(&times->poll_gaps, &cleared->poll_gaps);
    sf_histogram_subtract(&times->bounds, &cleared->bounds);
    sf_stalls_subtract(&times->stalls, &cleared->stalls);
}

static uint64_t backlog_cycles(const struct sf_worker *worker)
{
    int64_t longest = 0;
    /* Relaxed: this thread is its writer. */
    SF_FOR_EACH_BIT(slot,
                    atomic_load_explicit(&worker->forwarding->device_mask, memory_order_relaxed))
        for (unsigned i = 0; i <= SF_MAX_STEERED_QUEUES; i++) {
            /* In this order, a poll between the two readings cannot pass for a backlog. */
            const struct sf_poll_times *times = &worker->waits.queues[slot][i];
            uint64_t last = sf_counter_read(&times->last);
            longest = RTE_MAX(longest, (int64_t)(last - sf_counter_read(&times->last_emptying)));
        }
    return longest;
}

struct sf_worker_load sf_stats_load(const struct sf_stats *stats, enum sf_view view, unsigned index)
{
    const struct sf_worker *worker = stats->engine->workers[index];
    const struct sf_busy_mark *mark = &stats->marks[0];
    uint64_t busy_cycles = sf_counter_read(&worker->waits.busy_cycles);
    double busy =
        (double)(busy_cycles - mark->busy_cycles[index]) / (double)(rte_rdtsc() - mark->cycles);
    uint64_t backlog_ns = sf_cycles_to_ns(backlog_cycles(worker), worker->ns_per_cycle);
    return (struct sf_worker_load){
        .busy = RTE_MIN(busy, 1.0), /* a batch that began before the mark counts whole */
        .busy_ns = sf_cycles_to_ns(busy_cycles, worker->ns_per_cycle),
        .full_bursts = sf_counter_read(&worker->waits.full_bursts) -
                       (view == SF_SINCE_CLEAR ? stats->cleared.full_bursts[index] : 0),
        .backlog_ns = backlog_ns,
        .is_behind = backlog_ns > stats->engine->budget_ns,
    };
}

/* A stall or a backlog needs no remembering: once its packets have left, their times tell of it. */
struct sf_bound sf_stats_bound(struct sf_stats *stats, enum sf_view view)
{
    collect(stats);
    struct sf_bound bound = sf_bound_window_read(&stats->windows[view]);
    bound.unbounded |= (unsigned)(stats->engine->stalled_workers != 0) << SF_UNBOUNDED_STALLED;
    for (unsigned i = 0; i < stats->engine->worker_count; i++)
        bound.unbounded |= (unsigned)sf_stats_load(stats, view, i).is_behind << SF_UNBOUNDED_BEHIND;
    return bound;
}

void sf_stats_clear(struct sf_stats *stats)
{
    const struct sf_engine *engine = stats->engine;
    collect(stats);
    stats->windows[SF_SINCE_CLEAR] = (struct sf_bound_window){};
    stats->longest_bound_ns = 0;
    /* The maxima go first, so that they cover every packet that is counted from here on. */
    for (unsigned i = 0; i < engine->worker_count; i++) {
        struct sf_worker *worker = engine->workers[i];
        sf_counter_take(&worker->latency.max_ns);
        sf_counter_take(&worker->waits.poll_gaps.max_ns);
        sf_counter_take(&worker->waits.longest_gap_cycles);
        stats->cleared.full_bursts[i] = sf_counter_read(&worker->waits.full_bursts);
    }
    memset(&stats->cleared.times, 0, sizeof(stats->cleared.times));
    sf_stats_read_times(stats, SF_SINCE_START, &stats->cleared.times);
    stats->cleared.totals = sf_engine_totals(engine);
    stats->cleared.refusals = sf_engine_refusals(engine);
    stats->cleared.route_changes = sf_vrfs_route_totals(stats->vrfs).route_changes;
    struct sf_vrf *vrf;
    SF_FOR_EACH_VRF(vrf, stats->vrfs)
        vrf->cleared_route_changes = vrf->route_changes;
    stats->clears++;
}

void sf_stats_clear_port(struct sf_interface *port)
{
    port->cleared_totals = sf_interface_totals(port);
    struct sf_lower_device *lower = port->lower;
    if (!lower)
        return;
    lower->cleared_stats = sf_lower_stats(lower);
    for (unsigned i = 0; i < lower->count; i++)
        lower->devices[i]->cleared_stats = sf_device_stats(lower->devices[i]);
}
