#include "control/jobs/work.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

/* Any thread pushes, and one thread pops, first in first out. */
struct list {
    struct sf_work *_Atomic pushed; /* the newest first */
    struct sf_work *taken;          /* the oldest first; the popping thread's own */
};

struct sf_completions {
    struct list due;
    int bell;
    atomic_uint awaited;
    atomic_uint users; /* the jobs, and each queue, whose thread may outlive them */
};

struct sf_work_queue {
    struct list submitted;
    sem_t count; /* one for each piece of work, and one more once the queue is closed */
    struct sf_completions *completions;
    char name[16];
};

/* Returns whether all that was pushed before had been taken. */
static bool push(struct list *list, struct sf_work *work)
{
    struct sf_work *newest = atomic_load_explicit(&list->pushed, memory_order_relaxed);
    do /* Release, pairing with pop's acquire: the work changes hands. */
        work->next = newest;
    while (!atomic_compare_exchange_weak_explicit(&list->pushed, &newest, work,
                                                  memory_order_release, memory_order_relaxed));
    return newest == NULL;
}

static struct sf_work *pop(struct list *list)
{
    /* Acquire, pairing with push's release. */
    struct sf_work *work =
        list->taken ? NULL : atomic_exchange_explicit(&list->pushed, NULL, memory_order_acquire);
    for (struct sf_work *older; work; work = older) {
        older = work->next;
        work->next = list->taken;
        list->taken = work;
    }
    work = list->taken;
    if (work)
        list->taken = work->next;
    return work;
}

struct sf_completions *sf_completions_open(int *bell, struct sf_error *error)
{
    struct sf_completions *completions = malloc(sizeof(*completions));
    *bell = completions ? eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK) : -1;
    if (*bell < 0) {
        sf_error_set(error, "cannot make an eventfd: %s", strerror(errno));
        free(completions);
        return NULL;
    }
    *completions = (struct sf_completions){.bell = *bell, .users = 1};
    return completions;
}

void sf_completions_close(struct sf_completions *completions)
{
    /* Acquire and release, pairing with the other users' here: none of them rings any more. */
    if (atomic_fetch_sub_explicit(&completions->users, 1, memory_order_acq_rel) > 1)
        return;
    close(completions->bell);
    free(completions);
}

static void stop_awaiting(struct sf_completions *completions)
{
    /* Release, pairing with the acquire in sf_completions_are_awaited: the work is over. */
    atomic_fetch_sub_explicit(&completions->awaited, 1, memory_order_release);
}

bool sf_completions_are_awaited(const struct sf_completions *completions)
{
    /* Acquire, pairing with the release in stop_awaiting. */
    return atomic_load_explicit(&completions->awaited, memory_order_acquire) > 0;
}

bool sf_completions_run_one(struct sf_completions *completions)
{
    struct sf_work *work = pop(&completions->due);
    if (!work)
        return false;
    work->done(work);
    stop_awaiting(completions);
    return true;
}

static struct sf_work *await_work(struct sf_work_queue *queue)
{
    while (sem_wait(&queue->count) != 0)
        continue;
    return pop(&queue->submitted);
}

static void *serve(void *context)
{
    struct sf_work_queue *queue = context;
    struct sf_completions *completions = queue->completions;
    pthread_setname_np(pthread_self(), queue->name);
    pthread_setschedparam(pthread_self(), SCHED_BATCH, &(struct sched_param){0});
    for (struct sf_work *work; (work = await_work(queue));) {
        bool returns = work->done != NULL, awaited = !work->detached;
        work->run(work);
        if (returns && push(&completions->due, work))
            eventfd_write(completions->bell, 1);
        if (!returns && awaited)
            stop_awaiting(completions);
    }
    sem_destroy(&queue->count);
    free(queue);
    sf_completions_close(completions);
    return NULL;
}

struct sf_work_queue *sf_work_queue_create(struct sf_jobs *jobs, const char *name,
                                           struct sf_error *error)
{
    struct sf_work_queue *queue = calloc(1, sizeof(*queue));
    if (!queue) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    queue->completions = jobs->completions;
    snprintf(queue->name, sizeof(queue->name), "%s", name);
    sem_init(&queue->count, 0, 0);
    pthread_t thread;
    int cause = pthread_create(&thread, NULL, serve, queue);
    if (cause != 0) {
        free(queue);
        sf_error_set(error, "cannot start a thread: %s", strerror(cause));
        return NULL;
    }
    pthread_detach(thread);
    /* Relaxed: the thread counts itself out only after sf_work_queue_close. */
    atomic_fetch_add_explicit(&jobs->completions->users, 1, memory_order_relaxed);
    return queue;
}

void sf_work_submit(struct sf_work_queue *queue, struct sf_work *work)
{
    if (!work->detached) /* Relaxed: the push orders it before the decrement. */
        atomic_fetch_add_explicit(&queue->completions->awaited, 1, memory_order_relaxed);
    push(&queue->submitted, work);
    sem_post(&queue->count);
}

void sf_work_queue_close(struct sf_work_queue *queue)
{
    if (queue)
        sem_post(&queue->count);
}
