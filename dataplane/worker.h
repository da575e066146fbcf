/* A poll-mode worker. It never locks, allocates, logs or makes a system call of its own.
 *
 * It works in turns, and holds nothing from one to the next but what its copier has. A turn polls
 * the quiet devices, and then goes round those with a backlog, until none has one or the turn is
 * spent. The next turn goes on where that one stopped. So a turn is short however many devices are
 * busy, and a flood on some devices keeps the others waiting for one turn at most. Last in a turn
 * come some multicast copies. */
#ifndef SF_DATAPLANE_WORKER_H
#define SF_DATAPLANE_WORKER_H

#include <sys/types.h>

#include "dataplane/histogram.h"
#include "dataplane/multicast/copier.h"
#include "dataplane/port_counters.h"
#include "dataplane/replay_queue.h"
#include "dataplane/sampler.h"
#include "dataplane/transmit.h"
#include "dataplane/waits.h"

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): what it writes has lines of its own. */
struct sf_worker {
    struct sf_forwarding *forwarding;
    struct rte_rcu_qsbr *readers;
    unsigned index;
    unsigned worker_count;
    uint64_t budget_ns;
    double ns_per_cycle;
    struct sf_sender sender;
    clockid_t cpu_clock;
    _Atomic pid_t thread_id; /* set once the worker is polling */
    _Atomic bool stop;
    _Atomic(struct sf_replay_queue *) replay_queue;

    alignas(64) sf_counter turns; /* stands still only if the worker does */
    struct sf_interrupts interrupts;
    struct sf_sampling sampling;
    struct sf_stalls stalls; /* of live bursts */
    struct sf_histogram latency;
    struct sf_waits waits;
    struct sf_punt_queue punts;
    alignas(64) struct sf_packet_counters counters;
    struct sf_batch batch;
    struct sf_copier copier;
};

static inline unsigned sf_worker_queue(const struct sf_worker *worker,
                                       const struct sf_device *device)
{
    return sf_device_queue(device, worker->index, worker->worker_count);
}

/* Polls until told to stop. The argument is a `struct sf_worker`. */
int sf_worker_run(void *argument);

#endif
