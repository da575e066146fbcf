#include "control/host/follower.h"

#include <errno.h>
#include <stdlib.h>

#include "control/host/adoption.h"
#include "control/host/inject.h"
#include "control/host/kernel.h"
#include "control/host/mroutes.h"
#include "dataplane/clock.h"

#define QUEUE_BYTES (8 << 20)   /* room for 10,000 to 20,000 notices */
#define SHORTEST_REST_US 50000  /* changes come in clusters */
#define LONGEST_REST_US 2000000 /* and the rest after a failure */
#define DUMPED_AT_ONCE 32       /* between looks for a notice, each of which is a system call */

enum stage {
    FOLLOWING,
    DUE,
    DUMPING,
    DUMPED,
    FINISHING,
};

struct sf_follower {
    struct sf_job job; /* queued while there is work */
    struct sf_jobs *jobs;
    struct sf_router *router;
    struct sf_listener listener;
    struct event_base *loop;
    struct sf_twins *twins;
    struct sf_kernel kernel;
    struct sf_adoption adoption;
    struct sf_injector injector;
    bool has_dumped;
    enum stage stage;
    struct sf_dump *dump;
    struct sf_dump_subject *subjects; /* with room for all */
    uint64_t began_us, rested_us;     /* the latest resync's start, and when another may */
    struct event *noticed;            /* NULL until there is a twin, or a table to follow */
    struct event *resync_due;
    struct sf_netlink notices;
};

static uint64_t now_us(void)
{
    return sf_now_ns() / 1000;
}

static void plan_resync(struct sf_follower *follower)
{
    enum sf_kernel_health health = sf_kernel_review(&follower->kernel);
    if (follower->adoption.has_failed && health == SF_IN_STEP)
        health = SF_FAILING;
    if (health == SF_IN_STEP || evtimer_pending(follower->resync_due, NULL))
        return;
    uint64_t now = now_us();
    uint64_t wait = health == SF_FAILING
                        ? LONGEST_REST_US
                        : RTE_MAX(follower->rested_us, now + SHORTEST_REST_US) - now;
    struct timeval delay = {(time_t)(wait / 1000000), (suseconds_t)(wait % 1000000)};
    evtimer_add(follower->resync_due, &delay);
}

static void end_dump(struct sf_follower *follower, const struct sf_error *failure)
{
    if (failure)
        sf_kernel_lose_track(&follower->kernel, failure);
    sf_dump_close(follower->dump);
    follower->dump = NULL;
    follower->stage = DUMPED;
}

static void dump_what_is_wanted(struct sf_follower *follower)
{
    size_t count = sf_kernel_wanted_dumps(&follower->kernel, follower->subjects);
    follower->stage = count > 0 ? DUMPING : FINISHING;
    if (count == 0)
        return;
    struct sf_error error;
    follower->dump = sf_dump_start(follower->jobs, follower->subjects, count, &error);
    if (!follower->dump)
        end_dump(follower, &error);
}

static enum sf_progress read_dump(struct sf_follower *follower)
{
    for (unsigned i = 0; i < DUMPED_AT_ONCE; i++) {
        struct sf_dumped dumped;
        struct sf_error error;
        enum sf_progress progress = sf_dump_next(follower->dump, &dumped, &error);
        if (progress == SF_WAITING)
            return SF_WAITING;
        if (sf_is_over(progress)) {
            end_dump(follower, progress == SF_FAILED ? &error : NULL);
            break;
        }
        sf_kernel_take_dumped(&follower->kernel, &dumped);
    }
    return SF_WORKING;
}

/* A rest as long as the work, so that changes that each call for a resync cannot take the CPU. */
static void end_resync(struct sf_follower *follower)
{
    uint64_t now = now_us();
    follower->rested_us = now + RTE_MIN(now - follower->began_us, (uint64_t)LONGEST_REST_US);
    follower->stage = FOLLOWING;
}

/* When no notice is waiting. */
static enum sf_progress advance(struct sf_follower *follower)
{
    switch (follower->stage) {
    case FOLLOWING:
        plan_resync(follower);
        event_add(follower->noticed, NULL);
        return SF_DONE;
    case DUE:
        follower->began_us = now_us();
        sf_adoption_retry(&follower->adoption);
        sf_kernel_begin_resync(&follower->kernel);
        dump_what_is_wanted(follower);
        break;
    case DUMPING:
        return read_dump(follower);
    case DUMPED:
        follower->has_dumped = true;
        sf_kernel_end_dump(&follower->kernel);
        dump_what_is_wanted(follower);
        break;
    case FINISHING:
        if (!sf_kernel_finish_resync(&follower->kernel))
            end_resync(follower);
        break;
    }
    return SF_WORKING;
}

/* Returns whether there was any. */
static bool act_on_news(struct sf_follower *follower)
{
    struct sf_fact *fact = sf_model_take_news(&follower->kernel.model);
    if (!fact)
        return false;
    sf_twins_review(follower->twins, fact);
    sf_adoption_review(&follower->adoption, fact);
    sf_injector_review(&follower->injector, fact);
    struct sf_error error;
    if (!sf_mroutes_review(follower->router, &follower->kernel.model, fact, &error))
        sf_kernel_lose_track(&follower->kernel, &error);
    sf_model_file(&follower->kernel.model, fact);
    return true;
}

/* Notices come first, so a withdrawal never waits for a resync. */
static enum sf_progress step(struct sf_job *job, struct sf_error *error)
{
    (void)error;
    struct sf_follower *follower = container_of(job, struct sf_follower, job);
    enum sf_progress progress = SF_WORKING;
    unsigned long began = sf_step_begin();
    do {
        if (act_on_news(follower))
            continue;
        const struct nlmsghdr *message = sf_netlink_next(&follower->notices);
        if (message)
            sf_kernel_take_notice(&follower->kernel, message);
        else if (errno != EAGAIN)
            sf_kernel_lose_track(&follower->kernel, NULL);
        else
            progress = advance(follower);
    } while (progress == SF_WORKING && sf_step_has_time(began));
    return progress;
}

static void wake(evutil_socket_t fd, short what, void *context)
{
    (void)fd;
    struct sf_follower *follower = context;
    if (what & EV_TIMEOUT)
        follower->stage = DUE;
    sf_jobs_add(follower->jobs, &follower->job);
}

static bool make_room_for_subjects(struct sf_follower *follower, struct sf_error *error)
{
    size_t count = SF_FACT_KINDS + 2 * (follower->kernel.table_count + 1);
    struct sf_dump_subject *subjects = reallocarray(follower->subjects, count, sizeof(*subjects));
    if (subjects)
        follower->subjects = subjects;
    return subjects || sf_fail_memory(error);
}

static void resync_at_once(struct sf_follower *follower)
{
    if (follower->stage == FOLLOWING)
        evtimer_add(follower->resync_due, &(struct timeval){0});
}

static bool subscribe(struct sf_follower *follower, struct sf_error *error)
{
    if (follower->noticed)
        return true;
    if (!make_room_for_subjects(follower, error) ||
        !sf_netlink_open(&follower->notices, sf_host_groups, error))
        return false;
    sf_netlink_make_room(&follower->notices, QUEUE_BYTES);
    follower->noticed = event_new(follower->loop, mnl_socket_get_fd(follower->notices.socket),
                                  EV_READ, wake, follower);
    if (!follower->noticed) {
        sf_netlink_close(&follower->notices);
        return sf_fail_memory(error);
    }
    resync_at_once(follower);
    return true;
}

static bool follow(struct sf_follower *follower, struct sf_vrf *vrf, struct sf_error *error)
{
    if (!vrf->table)
        return true;
    if (!subscribe(follower, error) || !make_room_for_subjects(follower, error) ||
        !sf_kernel_add_table(&follower->kernel, vrf->table, vrf, error))
        return false;
    sf_netlink_join(&follower->notices, sf_route_groups);
    resync_at_once(follower);
    return true;
}

/* The port may have a new twin, VRF or MAC address. Linux tells of a twin that has gone. */
static void follow_port(struct sf_follower *follower, const struct sf_interface *port)
{
    struct sf_error error;
    if (!sf_interface_has_twin(port))
        return;
    if (!subscribe(follower, &error))
        sf_log("%s: its twin is not followed: %s", port->request.name, error.message);
    struct sf_fact *twin = sf_model_link(&follower->kernel.model, sf_twins_index(port));
    if (twin)
        sf_model_touch(&follower->kernel.model, twin);
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_follower *follower = context;
    switch (event->kind) {
    case SF_VRF_CLOSING:
        sf_kernel_drop_table(&follower->kernel, event->vrf->table);
        [[fallthrough]];
    case SF_VRF_ADDED:
        sf_kernel_take_vrf(&follower->kernel, event->vrf);
        break;
    case SF_PORT_ADDED:
    case SF_PORT_CHANGED:
        follow_port(follower, event->port);
        sf_model_doubt_mroutes(&follower->kernel.model);
        [[fallthrough]];
    case SF_PORT_CLOSING:
    case SF_DRAFT_PUBLISHED:
        sf_injector_reconsider(&follower->injector);
        break;
    case SF_ROUTE_ADDED:
    case SF_ROUTE_DELETED:
        if (event->next_hop->key.kind != SF_ROUTE_LOCAL ||
            sf_next_hop_is_own_address(event->next_hop))
            return;
        sf_injector_reconsider(&follower->injector);
        break;
    case SF_ADDRESS_DELETED:
    case SF_STATIC_NEIGHBOR_DELETED: /* of which the adoption may make news */
        break;
    default:
        return;
    }
    if (follower->noticed)
        sf_jobs_add(follower->jobs, &follower->job);
}

static struct sf_interface *port_of(const void *twins, unsigned interface_index)
{
    return sf_twins_port(twins, interface_index);
}

struct sf_follower *sf_follower_create(struct event_base *loop, struct sf_slowpath *slowpath,
                                       struct sf_twins *twins, struct sf_error *error)
{
    struct sf_router *router = slowpath->router;
    struct sf_follower *follower = calloc(1, sizeof(*follower));
    if (!follower) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    follower->job.step = step;
    follower->jobs = router->jobs;
    follower->router = router;
    follower->loop = loop;
    follower->twins = twins;
    sf_kernel_init(&follower->kernel, &router->vrfs, port_of, twins);
    sf_adoption_init(&follower->adoption, router, &follower->kernel.model);
    follower->injector = (struct sf_injector){loop, slowpath, .model = &follower->kernel.model};
    follower->resync_due = evtimer_new(loop, wake, follower);
    bool ready = follower->resync_due || sf_fail_memory(error);
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &router->ports.list, in_list)
        ready = ready && (!sf_interface_has_twin(port) || subscribe(follower, error));
    struct sf_vrf *vrf;
    SF_FOR_EACH_VRF(vrf, &router->vrfs)
        ready = ready && follow(follower, vrf, error);
    sf_events_join(&router->events, &follower->listener, hear, follower);
    router->host.follower = follower;
    router->host.follow_table = follow;
    if (ready)
        return follower;
    sf_follower_destroy(follower);
    return NULL;
}

bool sf_follower_has_read(const struct sf_follower *follower)
{
    return !follower->noticed ||
           (follower->has_dumped && TAILQ_EMPTY(&follower->kernel.model.news));
}

void sf_follower_destroy(struct sf_follower *follower)
{
    if (!follower)
        return;
    follower->router->host.follower = NULL;
    sf_job_destroy(&follower->job);
    sf_events_leave(&follower->listener);
    if (follower->noticed)
        event_free(follower->noticed);
    if (follower->resync_due)
        event_free(follower->resync_due);
    sf_dump_close(follower->dump);
    free(follower->subjects);
    sf_netlink_close(&follower->notices);
    sf_injector_release(&follower->injector);
    sf_adoption_release(&follower->adoption);
    sf_kernel_release(&follower->kernel);
    free(follower);
}
