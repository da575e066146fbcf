#include "control/jobs/job.h"

#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "control/jobs/work.h"

#define STEP_US 250
#define TURN_US 1000
#define NAP_US 50

unsigned long sf_now_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (unsigned long)now.tv_sec * 1000000 + (unsigned long)now.tv_nsec / 1000;
}

unsigned long sf_step_begin(void)
{
    return sf_now_us();
}

bool sf_step_has_time(unsigned long began)
{
    return sf_now_us() - began < STEP_US;
}

void *sf_job_create(size_t size, enum sf_progress (*step)(struct sf_job *, struct sf_error *),
                    void (*destroy)(struct sf_job *), struct sf_error *error)
{
    struct sf_job *job = calloc(1, size);
    if (job)
        *job = (struct sf_job){.step = step, .destroy = destroy};
    else
        (void)sf_fail_memory(error);
    return job;
}

void sf_job_destroy(struct sf_job *job)
{
    if (!job)
        return;
    if (job->queued_in) {
        TAILQ_REMOVE(&job->queued_in->queue, job, in_queue);
        job->queued_in->count--;
        job->queued_in = NULL;
    }
    if (job->destroy)
        job->destroy(job);
}

void sf_job_free(struct sf_job *job)
{
    free(job);
}

bool sf_jobs_open(struct sf_jobs *jobs, struct sf_error *error)
{
    TAILQ_INIT(&jobs->queue);
    jobs->count = 0;
    jobs->idle_cpus = NULL;
    jobs->completions = sf_completions_open(&jobs->bell, error);
    return jobs->completions != NULL;
}

void sf_jobs_close(struct sf_jobs *jobs)
{
    while (jobs->count > 0 || sf_completions_are_awaited(jobs->completions))
        if (!sf_jobs_turn(jobs))
            usleep(NAP_US);
    sf_completions_close(jobs->completions);
}

void sf_jobs_drain(struct sf_jobs *jobs)
{
    while (sf_completions_are_awaited(jobs->completions))
        if (!sf_completions_run_one(jobs->completions))
            usleep(NAP_US);
}

void sf_jobs_add(struct sf_jobs *jobs, struct sf_job *job)
{
    if (job->queued_in)
        return;
    job->queued_in = jobs;
    jobs->count++;
    TAILQ_INSERT_TAIL(&jobs->queue, job, in_queue);
}

static enum sf_progress step_first(struct sf_jobs *jobs)
{
    struct sf_job *job = TAILQ_FIRST(&jobs->queue);
    TAILQ_REMOVE(&jobs->queue, job, in_queue);
    TAILQ_INSERT_TAIL(&jobs->queue, job, in_queue);

    struct sf_error error;
    enum sf_progress progress = job->step(job, &error);
    if (progress == SF_FAILED)
        sf_log("%s", error.message);
    if (sf_is_over(progress))
        sf_job_destroy(job);
    return progress;
}

bool sf_jobs_turn(struct sf_jobs *jobs)
{
    unsigned long began = sf_now_us();
    bool completed = sf_completions_run_one(jobs->completions);
    while (completed && sf_step_has_time(began) && sf_completions_run_one(jobs->completions))
        continue;
    /* What one job does may end another's wait, so all must say that they wait in a row. */
    for (unsigned waiting = 0; waiting < jobs->count;) {
        if (sf_now_us() - began >= TURN_US)
            return true;
        waiting = step_first(jobs) == SF_WAITING ? waiting + 1 : 0;
    }
    return completed;
}

bool sf_jobs_finish(struct sf_jobs *jobs, struct sf_job *job, struct sf_error *error)
{
    enum sf_progress progress = SF_FAILED;
    while (job && !sf_is_over(progress = job->step(job, error)))
        if (progress == SF_WAITING && !sf_jobs_turn(jobs))
            usleep(NAP_US);
    sf_job_destroy(job);
    return progress == SF_DONE;
}
