/* A poll-mode worker. It never locks, allocates, logs or makes a system call of its own. */
#ifndef SF_WORKER_H
#define SF_WORKER_H

#include <sys/types.h>

#include "dataplane/histogram.h"
#include "dataplane/lane.h"
#include "dataplane/referral.h"

struct sf_port_counters {
    sf_counter verdicts[SF_VERDICT_COUNT]; /* of the packets that came in by the port */
    sf_counter hairpinned;                 /* of those, forwarded back out of it */
    sf_counter sent;                       /* forwarded out of the port */
};

struct sf_worker {
    struct sf_forwarding *forwarding;
    struct rte_rcu_qsbr *readers;
    unsigned index;
    unsigned worker_count;
    uint64_t budget_ns;
    double ns_per_cycle;
    _Atomic pid_t thread_id; /* set once the worker is polling */
    _Atomic bool stop;
    _Atomic(struct sf_lane *) lane;

    _Alignas(64) sf_counter turns; /* stands still only if the worker does */
    struct sf_histogram latency;
    struct sf_referrals referrals;
    _Alignas(64) struct sf_port_counters ports[SF_MAX_PORTS];
};

/* The queue of `device` that belongs to the worker, which has one if this is under its count. */
static inline unsigned sf_worker_queue(const struct sf_worker *worker,
                                       const struct sf_device *device)
{
    unsigned first = device->first_worker;
    return worker->index - first + (worker->index < first ? worker->worker_count : 0);
}

/* Polls until told to stop. The argument is a `struct sf_worker`. */
int sf_worker_run(void *argument);

#endif
