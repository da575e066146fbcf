/* One worker's queue as it would have been without stalls.
 *
 * A stall leaves a backlog, and packets are late for long after it. To see whether they would have
 * been late anyway, we run the queue again from the stall until it is next empty: the same
 * arrivals, and the time that each burst really took, but with the stalls cut out. A worker that is
 * too slow still falls behind in it.
 *
 * Every interrupted span is cut out, and every span over the budget. Those of the second kind are
 * not forgiven: attribution.h judges them, once each. All zeros is an empty queue. */
#ifndef SF_CONTROL_REPLAY_BACKLOG_H
#define SF_CONTROL_REPLAY_BACKLOG_H

#include "dataplane/replay_queue.h"

/* A packet that finds this many waiting is lost, as it would be at a device's receive ring. */
#define SF_BACKLOG_LIMIT 1024

struct sf_backlog {
    uint64_t budget_ns;
    struct sf_replay_packet burst; /* the first packet of the present one */

    uint64_t busy_ns;    /* the worker's work so far, without stalls */
    uint64_t lost;       /* packets */
    uint64_t late_spans; /* each a budget long, in which packets left late */

    bool after_stall, emptied, overflowing;
    double usual_packet_ns;
    double packet_ns, burst_ns; /* of the present burst */
    double free_at_ns;
    uint64_t late_until_ns;
    uint64_t packets;
    uint64_t
        departures_ns[SF_BACKLOG_LIMIT / SF_BURST_SIZE]; /* of one packet in each burst's worth */
};

/* Takes a pass's packets in order. Returns the time from this one's arrival to its departure, or
 * to that of its last copy. `copying` is NULL unless it was replicated. */
uint64_t sf_backlog_serve(struct sf_backlog *backlog, const struct sf_replay_packet *packet,
                          const struct sf_replay_copying *copying);

#endif
