/* The one way to hand work to another thread. What can block runs on a work queue, and its
 * completion returns to the control thread.
 *
 * From its submission until its completion, a piece of work belongs to the queue, and so does
 * whatever its `run` touches. Each hand-over orders memory, so the two sides need no lock.
 *
 * Threads: the control thread, though any thread may submit. Cost: no call takes a lock or waits.
 */
#ifndef SF_CONTROL_JOBS_WORK_H
#define SF_CONTROL_JOBS_WORK_H

#include "control/jobs/job.h"

/* The first member of a struct that holds the work's arguments and results. */
struct sf_work {
    void (*run)(struct sf_work *work); /* on the queue's thread */
    /* Afterwards, from sf_jobs_turn. It may free the work or submit it again. If it is NULL, `run`
     * may free the work. */
    void (*done)(struct sf_work *work);
    /* sf_jobs_close does not wait for the work, which may never end, as when it reads a pipe. Such
     * work has no `done`. */
    bool detached;

    struct sf_work *next;
};

struct sf_work_queue;

/* One thread, which runs the work in the order of submission. It stays on its maker's CPUs, so off
 * the workers', and does not preempt its maker when it wakes. `name` has at most 15 bytes. */
struct sf_work_queue *sf_work_queue_create(struct sf_jobs *jobs, const char *name,
                                           struct sf_error *error);

void sf_work_submit(struct sf_work_queue *queue, struct sf_work *work);

/* What was submitted still runs and completes. `queue` may be NULL. */
void sf_work_queue_close(struct sf_work_queue *queue);

/* The rest is for job.c: the list by which the work of all queues returns. */

struct sf_completions *sf_completions_open(int *bell, struct sf_error *error);
void sf_completions_close(struct sf_completions *completions);

/* Runs the oldest completion. False if none is due. */
bool sf_completions_run_one(struct sf_completions *completions);

/* Whether any work that is not detached has yet to complete. */
bool sf_completions_are_awaited(const struct sf_completions *completions);

#endif
