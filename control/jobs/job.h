/* Work that takes longer than the control thread may be away from its packets.
 *
 * A job does a little at each step, and keeps its place between steps, when anything else may
 * happen. A step should take about 100 µs whatever the size of the tables, and must not block:
 * what can block goes to a work queue (work.h).
 *
 * Threads: the control thread. */
#ifndef SF_CONTROL_JOBS_JOB_H
#define SF_CONTROL_JOBS_JOB_H

#include <sched.h>
#include <stddef.h>
#include <sys/queue.h>

#include "control/base/error.h"

enum sf_progress {
    SF_WORKING, /* step again soon */
    SF_WAITING, /* for something else: step again within a millisecond, or when the bell rings */
    SF_DONE,
    SF_FAILED, /* for the reason in the error */
};

/* The first member of a struct that holds the job's state. */
struct sf_job {
    enum sf_progress (*step)(struct sf_job *job, struct sf_error *error);
    void (*destroy)(struct sf_job *job); /* at any point, done or not; NULL if there is no need */

    struct sf_jobs *queued_in;
    TAILQ_ENTRY(sf_job) in_queue;
};

/* The jobs that take turns. A job that is part of another is stepped by that one instead. */
struct sf_jobs {
    TAILQ_HEAD(, sf_job) queue;
    unsigned count;
    struct sf_completions *completions; /* of the work queues */
    int bell;                           /* an eventfd, which is readable when a completion is due */
    const cpu_set_t *idle_cpus; /* for new feeds, in place of the control thread's; or NULL */
};

static inline bool sf_is_over(enum sf_progress progress)
{
    return progress >= SF_DONE;
}

static inline enum sf_progress sf_done_if(bool succeeded)
{
    return succeeded ? SF_DONE : SF_FAILED;
}

static inline enum sf_progress sf_working_if(bool succeeded)
{
    return succeeded ? SF_WORKING : SF_FAILED;
}

/* A zeroed struct of `size` bytes that starts with a job. */
void *sf_job_create(size_t size, enum sf_progress (*step)(struct sf_job *, struct sf_error *),
                    void (*destroy)(struct sf_job *), struct sf_error *error);

/* `job` may be NULL. It leaves its queue first. */
void sf_job_destroy(struct sf_job *job);

/* The `destroy` of a job that owns only its struct. */
void sf_job_free(struct sf_job *job);

bool sf_jobs_open(struct sf_jobs *jobs, struct sf_error *error);

/* Runs the queued jobs to their end, and waits for the work queues' work and its completions. */
void sf_jobs_close(struct sf_jobs *jobs);

/* For a stop: sleeps until the work queues' work is over and has completed. It steps no job. */
void sf_jobs_drain(struct sf_jobs *jobs);

/* Queues the job, unless it is queued. Once over it is destroyed, and a failure is logged. */
void sf_jobs_add(struct sf_jobs *jobs, struct sf_job *job);

/* Runs the completions that are due, and steps the jobs in rotation, for about a millisecond.
 * Returns whether there may be more to do at once. */
bool sf_jobs_turn(struct sf_jobs *jobs);

/* Where there is no event loop: runs a job that is not queued to its end, with the queued ones
 * beside it, and destroys it. NULL, for a job that could not be made, is a failure. */
bool sf_jobs_finish(struct sf_jobs *jobs, struct sf_job *job, struct sf_error *error);

/* The monotonic clock. Threads: any. */
unsigned long sf_now_us(void);

/* Whether the time of a step that began at `began` is used up; for steps whose items vary in cost.
 */
unsigned long sf_step_begin(void);
bool sf_step_has_time(unsigned long began);

#endif
