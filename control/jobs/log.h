/* The daemon's stderr, written by a work queue, since its pipe may be full or its disk frozen.
 * Lines that the queue has no room for are dropped, and a later line says how many.
 *
 * Threads: any but a worker may write to stderr. The functions are the control thread's. */
#ifndef SF_CONTROL_JOBS_LOG_H
#define SF_CONTROL_JOBS_LOG_H

#include <stdint.h>

#include "control/base/error.h"

/* Replaces `stderr`, so call it before any library remembers that. Lines still go out at once. */
bool sf_log_open(struct sf_error *error);

/* From now on, lines go through the queue, and an exit or abort waits for them. Call it once the
 * control thread has its CPU and its signal mask, which the queue's thread inherits. */
bool sf_log_start_queue(struct sf_error *error);

/* Stands for the lines so far. */
uint64_t sf_log_mark(void);

/* Whether lines before the mark are unwritten and worth waiting for: stderr is not stuck. */
bool sf_log_is_pending(uint64_t mark);

/* Waits until none is pending. */
void sf_log_flush(void);

#endif
