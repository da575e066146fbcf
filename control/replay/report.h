/* What a replay found. */
#ifndef SF_CONTROL_REPLAY_REPORT_H
#define SF_CONTROL_REPLAY_REPORT_H

#include "control/replay/attribution.h"
#include "control/replay/busiest.h"
#include "control/replay/expect.h"
#include "control/replay/plan.h"
#include "control/replay/search.h"

#define SF_TIMELINE_STEPS 200
#define SF_SLOWEST_LISTED 10

struct sf_report {
    const struct sf_router *router; /* for the ports' names */
    const struct sf_search *search; /* if this is the outcome of one */
    const struct sf_replay_inputs *inputs;
    uint64_t budget_ns; /* or SF_NO_BUDGET */
    uint64_t rate;      /* as in struct sf_source */
    bool count_waiting;
    bool strict;
    unsigned passes;
    unsigned workers;

    uint64_t packets; /* of each pass */

    /* Of the census. */
    uint64_t bytes, forwarded_bytes;
    uint64_t reasons[SF_REASON_COUNT];
    uint64_t verdicts[SF_VERDICT_COUNT];
    uint64_t hairpinned;
    uint64_t rpf_dropped_by_port[SF_MAX_PORTS];
    struct sf_port_load {
        uint64_t packets;
        uint64_t bytes;
    } sent[SF_MAX_PORTS];
    struct sf_busiest_list prefixes; /* tagged with their VRF */
    struct sf_busiest_list dropped;  /* destinations, tagged with their reason */
    uint64_t encapsulated[SF_ENCAPSULATION_COUNT], decapsulated[SF_ENCAPSULATION_COUNT];
    uint64_t outbound; /* copies that were left out of a router's own capture */
    struct sf_mismatches differences;

    /* The ports that have a speed, in one pass: at its rate, or else at the capture's own times. */
    unsigned link_count;
    struct sf_link_report {
        uint16_t port;
        unsigned mbps, members; /* the speed is each member's */
        uint64_t busy_ns;       /* of the busiest member */
        double load;            /* 1 is full; 0 if the packets all came at once */
        double member_load;     /* likewise, of the busiest member */
        uint64_t longest_queue_ns, longest_queue_bytes;
        uint64_t late; /* frames that queued for over the budget */
    } links[SF_MAX_PORTS];

    /* Of all passes. */
    uint64_t elapsed_ns;
    uint64_t updates_applied;
    struct sf_histogram wall;
    struct sf_histogram engine;    /* each packet's least time */
    struct sf_histogram waiting;   /* from its scheduled arrival to its burst; only if paced */
    struct sf_histogram latency;   /* to its departure; this and the next only if waiting counts */
    struct sf_histogram unstalled; /* the same, from a struct sf_backlog */

    /* The trace in equal shares of its packets. */
    unsigned timeline_steps;
    struct sf_timeline_step {
        uint32_t wall_max_ns;
        uint32_t engine_max_ns;
    } timeline[SF_TIMELINE_STEPS];

    /* By engine time, slowest first. A run of packets with one time, as in a burst, is one entry.
     */
    unsigned slowest_count;
    struct sf_slow_packets {
        uint64_t first_number, last_number; /* positions from 1, until the census renumbers them */
        uint32_t engine_ns;
    } slowest[SF_SLOWEST_LISTED];

    /* Only if paced. All but the feed's lag are with stalls aside. */
    struct sf_load_report {
        uint64_t scheduled_ns; /* how long the passes were meant to take */
        uint64_t busy_ns;      /* of the busiest worker */
        uint64_t lost;
        uint64_t feed_lag_ns;
        uint64_t worker_lag_ns; /* at the end of the pass that ended best */
        uint64_t always_late;   /* packets that were in every pass; only if waiting counts */
        uint64_t first_always_late;
    } load;

    struct sf_evidence evidence;
    struct sf_attribution blame;
};

static inline bool sf_judges_time(const struct sf_report *report)
{
    return report->budget_ns != SF_NO_BUDGET;
}

static inline double sf_per_second(uint64_t count, uint64_t ns)
{
    return ns ? (double)count * 1e9 / (double)ns : 0;
}

/* Packets a second that the schedule asked for, on average. */
static inline double sf_offered_rate(const struct sf_report *report)
{
    return sf_per_second((report->packets - 1) * report->passes, report->load.scheduled_ns);
}

static inline double sf_idle_stall_rate(const struct sf_report *report)
{
    const struct sf_replay_times *times = &report->evidence.times;
    return sf_per_second(sf_stalls_count(&times->stalls[SF_IDLE]), times->ns[SF_IDLE]);
}

/* Bursts over the budget, a second and a worker, over the whole of the passes. */
static inline double sf_busy_stall_rate(const struct sf_report *report)
{
    return sf_per_second(sf_stalls_count(&report->evidence.times.stalls[SF_IN_BURSTS]),
                         report->elapsed_ns * report->workers);
}

#endif
