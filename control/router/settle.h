/* Waiting for the workers, and saying why a table would not change. */
#ifndef SF_CONTROL_ROUTER_SETTLE_H
#define SF_CONTROL_ROUTER_SETTLE_H

#include "control/jobs/job.h"
#include "dataplane/engine.h"

/* Waits briefly for every worker to finish its turn, and frees what was retired. */
bool sf_settle(struct sf_engine *engine, struct sf_error *error);

/* Starts as zeros. */
struct sf_settling {
    uint64_t token, deadline_ms;
};

/* The same, as steps of a job. */
enum sf_progress sf_settle_step(struct sf_settling *settling, struct sf_engine *engine,
                                struct sf_error *error);

/* Turns the result of a table update into an error. True if it is 0. */
bool sf_check_table(int result, struct sf_error *error);

#endif
