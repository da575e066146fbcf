#include "control/host/clerk.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "control/jobs/thread.h"
#include "control/route_files/address.h"

struct chore {
    struct sf_tap_change change;
    STAILQ_ENTRY(chore) in_queue;
};

struct sf_clerk {
    struct sf_job counting; /* queued while there are chores */
    struct sf_router *router;
    int bell; /* a copy of the jobs', which may be closed first */

    pthread_mutex_t lock; /* for all below, and never held while Linux is asked */
    pthread_cond_t changed;
    STAILQ_HEAD(, chore) queue; /* the first may be under way */
    unsigned uncounted;         /* chores done */
    bool is_running, is_closing;
};

static void set_address(const struct sf_tap_change *change)
{
    int cause = sf_tap_set_address(&change->tap, &change->address, change->present);
    if (cause != 0 && cause != ENODEV && *change->port)
        sf_log("%s: Linux would not %s %s on the twin %s: %s", change->port,
               change->present ? "add" : "delete", sf_prefix_text(&change->address).text,
               change->tap.name, strerror(cause));
}

static void make(const struct sf_tap_change *change)
{
    if (change->kind == SF_SET_CARRIER)
        sf_tap_set_carrier(&change->tap, change->present);
    else if (change->kind == SF_SET_ADDRESS)
        set_address(change);
    else if (change->kind == SF_SET_MAC)
        sf_tap_set_mac(&change->tap, change->mac);
    else if (change->kind == SF_DELETE_VRF_DEVICE)
        sf_vrf_device_delete(&change->vrf_device);
    else
        close(change->tap.fd);
}

static void *run(void *context)
{
    struct sf_clerk *clerk = context;
    pthread_mutex_lock(&clerk->lock);
    for (struct chore *chore; (chore = STAILQ_FIRST(&clerk->queue)) || !clerk->is_closing;) {
        if (!chore) {
            pthread_cond_wait(&clerk->changed, &clerk->lock);
            continue;
        }
        pthread_mutex_unlock(&clerk->lock);
        make(&chore->change);
        pthread_mutex_lock(&clerk->lock);
        STAILQ_REMOVE_HEAD(&clerk->queue, in_queue);
        free(chore);
        clerk->uncounted++;
        eventfd_write(clerk->bell, 1);
        pthread_cond_broadcast(&clerk->changed);
    }
    clerk->is_running = false;
    pthread_cond_broadcast(&clerk->changed);
    pthread_mutex_unlock(&clerk->lock);
    return NULL;
}

static enum sf_progress count(struct sf_job *job, struct sf_error *error)
{
    (void)error;
    struct sf_clerk *clerk = container_of(job, struct sf_clerk, counting);
    pthread_mutex_lock(&clerk->lock);
    clerk->router->events.chores_done += clerk->uncounted;
    clerk->uncounted = 0;
    bool is_idle = STAILQ_EMPTY(&clerk->queue);
    pthread_mutex_unlock(&clerk->lock);
    return is_idle ? SF_DONE : SF_WAITING;
}

void sf_clerk_ask(struct sf_clerk *clerk, const struct sf_tap_change *change)
{
    struct chore *chore = malloc(sizeof(*chore));
    pthread_mutex_lock(&clerk->lock);
    if (chore) {
        chore->change = *change;
        STAILQ_INSERT_TAIL(&clerk->queue, chore, in_queue);
        pthread_cond_broadcast(&clerk->changed);
    }
    while (!chore && !STAILQ_EMPTY(&clerk->queue))
        pthread_cond_wait(&clerk->changed, &clerk->lock);
    pthread_mutex_unlock(&clerk->lock);
    if (!chore) { /* without memory, better late than never */
        make(change);
        return;
    }
    clerk->router->events.chores_begun++;
    sf_jobs_add(&clerk->router->jobs, &clerk->counting);
}

struct sf_clerk *sf_clerk_create(struct sf_router *router, struct sf_error *error)
{
    struct sf_clerk *clerk = malloc(sizeof(*clerk));
    if (!clerk) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    *clerk = (struct sf_clerk){.counting.step = count,
                               .router = router,
                               .bell = dup(router->jobs.bell),
                               .lock = PTHREAD_MUTEX_INITIALIZER,
                               .changed = PTHREAD_COND_INITIALIZER,
                               .is_running = true};
    STAILQ_INIT(&clerk->queue);
    if (sf_thread_start("sf-twins", run, clerk, error))
        return clerk;
    clerk->is_running = false;
    sf_clerk_destroy(clerk);
    return NULL;
}

void sf_clerk_destroy(struct sf_clerk *clerk)
{
    if (!clerk)
        return;
    pthread_mutex_lock(&clerk->lock);
    clerk->is_closing = true;
    pthread_cond_broadcast(&clerk->changed);
    while (clerk->is_running)
        pthread_cond_wait(&clerk->changed, &clerk->lock);
    pthread_mutex_unlock(&clerk->lock);
    close(clerk->bell);
    free(clerk);
}
