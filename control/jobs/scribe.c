#include "control/jobs/scribe.h"

#include <errno.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <event2/buffer.h>

#include "control/jobs/thread.h"

#define WORTH_WRITING (128 * 1024)
#define MOST_UNWRITTEN (1024 * 1024)

struct sf_scribe {
    int fd, bell;
    struct evbuffer *writing; /* the thread's own */

    pthread_mutex_t lock; /* for all below, and never held while the disk is asked */
    pthread_cond_t changed;
    struct evbuffer *given;
    int (*errand)(int fd, void *context);
    void *context;
    bool busy, closing;
    int failure; /* an errno */
};

static void destroy(struct sf_scribe *scribe)
{
    close(scribe->fd);
    if (scribe->writing)
        evbuffer_free(scribe->writing);
    if (scribe->given)
        evbuffer_free(scribe->given);
    pthread_cond_destroy(&scribe->changed);
    pthread_mutex_destroy(&scribe->lock);
    free(scribe);
}

static int write_out(struct evbuffer *bytes, int fd)
{
    while (evbuffer_get_length(bytes) > 0)
        if (evbuffer_write(bytes, fd) < 0 && errno != EINTR)
            return errno;
    return 0;
}

/* Called, and returns, with the lock held. */
static void do_what_was_given(struct sf_scribe *scribe)
{
    int (*errand)(int fd, void *context) = scribe->errand;
    void *context = scribe->context;
    int failure = scribe->failure;
    evbuffer_add_buffer(scribe->writing, scribe->given);
    pthread_mutex_unlock(&scribe->lock);

    if (!failure)
        failure = write_out(scribe->writing, scribe->fd);
    if (!failure && errand)
        failure = errand(scribe->fd, context);
    evbuffer_drain(scribe->writing, SIZE_MAX);

    pthread_mutex_lock(&scribe->lock);
    if (failure)
        scribe->failure = failure;
    if (errand)
        scribe->errand = NULL;
    scribe->busy = scribe->errand || evbuffer_get_length(scribe->given) > 0;
    if ((errand || !scribe->busy) &&
        !scribe->closing) { /* once it is closing, the bell may be gone */
        eventfd_write(scribe->bell, 1);
        pthread_cond_broadcast(&scribe->changed);
    }
}

static void *run(void *context)
{
    struct sf_scribe *scribe = context;
    pthread_mutex_lock(&scribe->lock);
    while (!scribe->closing) {
        if (scribe->busy)
            do_what_was_given(scribe);
        else
            pthread_cond_wait(&scribe->changed, &scribe->lock);
    }
    pthread_mutex_unlock(&scribe->lock);
    destroy(scribe);
    return NULL;
}

struct sf_scribe *sf_scribe_start(int fd, const struct sf_jobs *jobs, struct sf_error *error)
{
    struct sf_scribe *scribe = malloc(sizeof(*scribe));
    if (!scribe) {
        close(fd);
        (void)sf_fail_memory(error);
        return NULL;
    }
    *scribe = (struct sf_scribe){.fd = fd,
                                 .bell = jobs->bell,
                                 .writing = evbuffer_new(),
                                 .lock = PTHREAD_MUTEX_INITIALIZER,
                                 .changed = PTHREAD_COND_INITIALIZER,
                                 .given = evbuffer_new()};
    if (!scribe->writing || !scribe->given)
        (void)sf_fail_memory(error);
    else if (sf_thread_start("sf-scribe", run, scribe, error))
        return scribe;
    destroy(scribe);
    return NULL;
}

static void wake(struct sf_scribe *scribe)
{
    if (!scribe->busy)
        pthread_cond_broadcast(&scribe->changed);
    scribe->busy = true;
}

static void wake_for(struct sf_scribe *scribe, size_t least)
{
    if (evbuffer_get_length(scribe->given) >= least)
        wake(scribe);
}

bool sf_scribe_write(struct sf_scribe *scribe, const void *bytes, size_t size)
{
    pthread_mutex_lock(&scribe->lock);
    bool kept = evbuffer_add(scribe->given, bytes, size) == 0;
    if (!kept)
        scribe->failure = ENOMEM;
    wake_for(scribe, WORTH_WRITING);
    pthread_mutex_unlock(&scribe->lock);
    return kept;
}

void sf_scribe_call(struct sf_scribe *scribe, int (*errand)(int fd, void *context), void *context)
{
    pthread_mutex_lock(&scribe->lock);
    scribe->errand = errand;
    scribe->context = context;
    wake(scribe);
    pthread_mutex_unlock(&scribe->lock);
}

enum sf_progress sf_scribe_errand_progress(struct sf_scribe *scribe)
{
    pthread_mutex_lock(&scribe->lock);
    bool pending = scribe->errand != NULL;
    int failure = scribe->failure;
    pthread_mutex_unlock(&scribe->lock);
    errno = failure;
    return pending ? SF_WAITING : sf_done_if(failure == 0);
}

bool sf_scribe_is_behind(struct sf_scribe *scribe)
{
    pthread_mutex_lock(&scribe->lock);
    bool behind = evbuffer_get_length(scribe->given) > MOST_UNWRITTEN;
    pthread_mutex_unlock(&scribe->lock);
    return behind;
}

enum sf_progress sf_scribe_progress(struct sf_scribe *scribe)
{
    pthread_mutex_lock(&scribe->lock);
    wake_for(scribe, 1);
    bool busy = scribe->busy;
    int failure = scribe->failure;
    pthread_mutex_unlock(&scribe->lock);
    errno = failure;
    return busy ? SF_WAITING : sf_done_if(failure == 0);
}

void sf_scribe_wait(struct sf_scribe *scribe)
{
    pthread_mutex_lock(&scribe->lock);
    wake_for(scribe, 1);
    while (scribe->busy)
        pthread_cond_wait(&scribe->changed, &scribe->lock);
    pthread_mutex_unlock(&scribe->lock);
}

int sf_scribe_fd(const struct sf_scribe *scribe)
{
    return scribe->fd;
}

void sf_scribe_close(struct sf_scribe *scribe)
{
    if (!scribe)
        return;
    pthread_mutex_lock(&scribe->lock);
    scribe->closing = true;
    wake(scribe);
    pthread_mutex_unlock(&scribe->lock);
}
