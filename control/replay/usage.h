/* What the kernel has done to the workers. Read from outside, so that they make no system call. */
#ifndef SF_CONTROL_REPLAY_USAGE_H
#define SF_CONTROL_REPLAY_USAGE_H

#include "control/base/error.h"
#include "dataplane/engine.h"

struct sf_worker_usage {
    uint64_t page_faults;
    uint64_t voluntary_switches;
    uint64_t shootdowns; /* on their CPUs, whoever ran there; 0 where the kernel counts none */
};

/* Summed over the workers, since they started. */
bool sf_worker_usage(const struct sf_engine *engine, struct sf_worker_usage *usage,
                     struct sf_error *error);

/* Summed likewise. Only differences mean anything, and an error can make one slightly negative. */
int64_t sf_workers_off_cpu_ns(const struct sf_engine *engine);

struct sf_footprint {
    uint64_t mapped_pages, resident_pages;
};

/* Whether the process has given back memory since the last call with `footprint`. Doing so empties
 * the workers' TLBs, and a hypervisor may do that for the kernel, which then counts nothing. */
bool sf_footprint_shrank(struct sf_footprint *footprint);

#endif
