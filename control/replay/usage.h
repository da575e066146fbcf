/* What the kernel has done to the workers. Read from /proc, so that they make no system call. */
#ifndef SF_USAGE_H
#define SF_USAGE_H

#include "control/base/error.h"
#include "dataplane/engine.h"

struct sf_worker_usage {
    uint64_t page_faults;
    uint64_t voluntary_switches;
};

/* Summed over the workers, since they started. */
bool sf_worker_usage(const struct sf_engine *engine, struct sf_worker_usage *usage,
                     struct sf_error *error);

#endif
