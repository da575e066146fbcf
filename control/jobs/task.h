/* A long computation on a thread of its own, which its owner may give up at any time.
 *
 * Threads: the control thread. Cost: no call waits. */
#ifndef SF_CONTROL_JOBS_TASK_H
#define SF_CONTROL_JOBS_TASK_H

#include "control/jobs/work.h"

/* The first member of a struct that holds the arguments and results, which are the task's thread's
 * from sf_task_start until sf_task_progress says that it is over. */
struct sf_task {
    bool (*run)(struct sf_task *task, struct sf_error *error);
    /* Also on the task's thread, since freeing a full table takes milliseconds. */
    void (*destroy)(struct sf_task *task);

    struct sf_work_queue *queue;
    struct sf_work running, ending;
    _Atomic enum sf_progress progress;
    struct sf_error failure;
};

/* A task that is over may be started again. End it even after a failure. */
bool sf_task_start(struct sf_task *task, struct sf_jobs *jobs, struct sf_error *error);

enum sf_progress sf_task_progress(const struct sf_task *task, struct sf_error *error);

/* Has it destroyed, after its run if that is under way. `task` may be NULL. */
void sf_task_end(struct sf_task *task);

#endif
