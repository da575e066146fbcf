/* Waiting out an RCU grace period: until every worker has finished the turn that it was in, and so
 * has seen what was published. To free something afterwards, use sf_reclaimer_retire instead.
 *
 * Threads: the control thread. */
#ifndef SF_CONTROL_PUBLISH_GRACE_H
#define SF_CONTROL_PUBLISH_GRACE_H

#include "control/jobs/job.h"
#include "dataplane/engine.h"

/* Starts as zeros, and the period starts with its first step. */
struct sf_grace {
    uint64_t token, deadline_ms;
};

/* Never waits. Once the period is over, what was retired before it has been freed. SF_FAILED says
 * that a worker has stalled; the caller may still go on stepping. */
enum sf_progress sf_grace_step(struct sf_grace *grace, struct sf_engine *engine,
                               struct sf_error *error);

/* Turns the result of a table update into an error. True if it is 0. */
bool sf_check_table(int result, struct sf_error *error);

/* The same wait, for a caller that cannot come back later. Cost: microseconds, unless a worker has
 * stalled; then SF_STALL_MS the first time, and nothing until it runs again. */
bool sf_synchronize(struct sf_engine *engine, struct sf_error *error);

#endif
