/* Moving traffic when a link or a gateway fails, and back when it returns.
 *
 * No prefix is touched. The next hops that use the port or gateway are reviewed, which takes their
 * traffic off it with a store for each path and path list. Dealing a group's buckets afresh costs a
 * hundred times as much, and so waits until no review does. Ports take turns, so one with
 * thousands of next hops, or one that flaps, does not hold up the others. */
#ifndef SF_CONTROL_ROUTER_FAILOVER_H
#define SF_CONTROL_ROUTER_FAILOVER_H

#include "control/jobs/job.h"
#include "control/router/next_hop.h"

struct sf_port_reviews {
    struct sf_chores next_hops;   /* to be reviewed, or followed, because of this port */
    unsigned withdrawn, restored; /* paths by this port, since those were last announced */
    bool is_waiting;
    STAILQ_ENTRY(sf_port_reviews) in_waiting;
};

struct sf_failover {
    struct sf_job job;
    struct sf_jobs *jobs;
    struct sf_next_hops *next_hops;
    struct sf_listener listener;
    struct sf_port_reviews of_port[SF_MAX_PORTS];
    STAILQ_HEAD(, sf_port_reviews) waiting; /* for their turns */
    struct sf_chores deals;
};

void sf_failover_init(struct sf_failover *failover, struct sf_next_hops *next_hops,
                      struct sf_jobs *jobs);

/* Does now what its job would. For offline, where no loop may follow to run it. */
void sf_failover_finish(struct sf_failover *failover);

#endif
