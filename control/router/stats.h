/* The workers' times, seen two ways: since the start for the metrics, and since the last
 * `stats clear` for people. No counter is ever reset. Clearing notes where each stands, and readers
 * subtract that, so it needs nothing of the workers.
 *
 * Threads: the control thread. Cost, unless noted: linear in the workers and the ports. */
#ifndef SF_CONTROL_ROUTER_STATS_H
#define SF_CONTROL_ROUTER_STATS_H

#include "control/router/bound.h"
#include "control/router/vrfs.h"

enum sf_view {
    SF_SINCE_START,
    SF_SINCE_CLEAR,
    SF_VIEW_COUNT,
};

/* Of all workers together. The maxima run from the last clearing, in either view. */
struct sf_times {
    struct sf_histogram latency, poll_gaps, bounds;
    struct sf_stalls stalls;
};

struct sf_worker_load {
    double busy; /* the share of its last second or two */
    uint64_t busy_ns;
    uint64_t full_bursts;
    uint64_t backlog_ns; /* for which it has been polling some ring without emptying it */
    bool is_behind;      /* that is longer than the budget */
};

/* Starts as zeros, but for the first three. */
struct sf_stats {
    struct sf_engine *engine;
    struct sf_ports *ports;
    struct sf_vrfs *vrfs;

    uint64_t clears;
    struct {
        struct sf_port_totals totals;
        struct sf_refusals refusals;
        uint64_t route_changes;
        uint64_t full_bursts[SF_MAX_WORKERS];
        struct sf_times times;
    } cleared;

    struct sf_bound_window windows[SF_VIEW_COUNT];
    uint64_t longest_bound_ns; /* since the last clearing */
    uint64_t missed_seen[SF_MAX_DEVICES], tx_full_seen;
    struct sf_busy_mark {
        uint64_t cycles, busy_cycles[SF_MAX_WORKERS];
    } marks[2]; /* of the last two calls of sf_stats_watch, the earlier first */
};

/* Call it once a second. */
void sf_stats_watch(struct sf_stats *stats);

/* `times` starts as zeros. */
void sf_stats_read_times(struct sf_stats *stats, enum sf_view view, struct sf_times *times);

struct sf_bound sf_stats_bound(struct sf_stats *stats, enum sf_view view);

/* Cost: linear in the devices. */
struct sf_worker_load sf_stats_load(const struct sf_stats *stats, enum sf_view view,
                                    unsigned index);

/* Clears all but the ports, which may be too many for one step. */
void sf_stats_clear(struct sf_stats *stats);

/* Cost: linear in the workers. */
void sf_stats_clear_port(struct sf_interface *port);

#endif
