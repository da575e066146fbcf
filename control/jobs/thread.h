/* Threads that block, so that the control thread need not. */
#ifndef SF_CONTROL_JOBS_THREAD_H
#define SF_CONTROL_JOBS_THREAD_H

#include "control/base/error.h"

/* Nobody waits for the thread, which frees what it was given. It runs on its maker's CPUs, so never
 * on a worker's, and does not preempt its maker when it wakes. */
bool sf_thread_start(const char *name, void *(*run)(void *), void *argument,
                     struct sf_error *error);

#endif
