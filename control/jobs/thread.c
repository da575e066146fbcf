#include "control/jobs/thread.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

struct start {
    const char *name;
    void *(*run)(void *);
    void *argument;
};

static void *begin(void *context)
{
    struct start start = *(struct start *)context;
    free(context);
    pthread_setname_np(pthread_self(), start.name);
    pthread_setschedparam(pthread_self(), SCHED_BATCH, &(struct sched_param){0});
    return start.run(start.argument);
}

bool sf_thread_start(const char *name, void *(*run)(void *), void *argument, struct sf_error *error)
{
    struct start *start = malloc(sizeof(*start));
    if (!start)
        return sf_fail_memory(error);
    *start = (struct start){name, run, argument};
    pthread_t thread;
    int cause = pthread_create(&thread, NULL, begin, start);
    if (cause != 0) {
        free(start);
        return sf_fail(error, "cannot start a thread: %s", strerror(cause));
    }
    pthread_detach(thread);
    return true;
}
