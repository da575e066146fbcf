/* Making changes to a router, each by the command that it stands for. */
#ifndef SF_CONTROL_CONFIG_RUN_H
#define SF_CONTROL_CONFIG_RUN_H

#include "control/config/config.h"
#include "control/router/router.h"

struct sf_run {
    struct sf_router *router;
    const struct sf_statement *statements; /* which outlive the job */
    size_t count;
    bool may_wait; /* for devices that are absent */
    /* Whether to go on after a failure. NULL stops at the first. */
    bool (*excuse)(void *context, const struct sf_statement *statement,
                   const struct sf_error *failure);
    void *context;
};

/* A job that makes the changes in their order. Its error names the command that failed. */
struct sf_job *sf_run_start(struct sf_run run, struct sf_error *error);

#endif
