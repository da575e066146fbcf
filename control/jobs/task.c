#include "control/jobs/task.h"

#include <stdatomic.h>

static void run(struct sf_work *work)
{
    struct sf_task *task = (struct sf_task *)((char *)work - offsetof(struct sf_task, running));
    enum sf_progress outcome = sf_done_if(task->run(task, &task->failure));
    /* Release, pairing with the acquire in sf_task_progress: the results are written. */
    atomic_store_explicit(&task->progress, outcome, memory_order_release);
}

static void destroy(struct sf_work *work)
{
    struct sf_task *task = (struct sf_task *)((char *)work - offsetof(struct sf_task, ending));
    task->destroy(task);
}

bool sf_task_start(struct sf_task *task, struct sf_jobs *jobs, struct sf_error *error)
{
    if (!task->queue && !(task->queue = sf_work_queue_create(jobs, "sf-task", error)))
        return false;
    /* Relaxed: the submission orders it. */
    atomic_store_explicit(&task->progress, SF_WAITING, memory_order_relaxed);
    task->running = (struct sf_work){.run = run, .detached = true};
    sf_work_submit(task->queue, &task->running);
    return true;
}

enum sf_progress sf_task_progress(const struct sf_task *task, struct sf_error *error)
{
    /* Acquire, pairing with the release in run. */
    enum sf_progress progress = atomic_load_explicit(&task->progress, memory_order_acquire);
    if (progress == SF_FAILED)
        *error = task->failure;
    return progress;
}

void sf_task_end(struct sf_task *task)
{
    if (!task)
        return;
    struct sf_work_queue *queue = task->queue;
    if (!queue) {
        task->destroy(task);
        return;
    }
    task->ending = (struct sf_work){.run = destroy, .detached = true};
    sf_work_submit(queue, &task->ending);
    sf_work_queue_close(queue);
}
