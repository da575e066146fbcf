#include "control/host/twins.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <sys/random.h>
#include <unistd.h>

#include "control/host/twin_settings.h"
#include "control/slowpath/output.h"

#define MOST_A_TURN 64 /* frames from one twin */

static int compare_indexes(const void *left, const void *right)
{
    const struct sf_tap_twin *a = left, *b = right;
    return (a->tap.index > b->tap.index) - (a->tap.index < b->tap.index);
}

struct sf_interface *sf_twins_port(const struct sf_twins *twins, unsigned index)
{
    struct sf_tap_twin *const *node =
        tfind(&(struct sf_tap_twin){.tap.index = index}, &twins->by_index, compare_indexes);
    return node && !(*node)->lost ? (*node)->shared.port : NULL;
}

unsigned sf_twins_index(const struct sf_interface *port)
{
    return ((const struct sf_tap_twin *)port->twin)->tap.index;
}

void sf_twins_review(struct sf_twins *twins, const struct sf_fact *fact)
{
    const struct sf_interface *port = fact->exists ? sf_twins_port(twins, fact->key.number) : NULL;
    if (port)
        sf_twin_review(twins, port, fact);
}

static void send_frame(const struct sf_interface *port, const uint8_t *frame, size_t size)
{
    if (!port || size < sizeof(struct sf_ethernet) || !sf_port_is_up(port->shared))
        return;
    size_t payload_size = size - sizeof(struct sf_ethernet);
    if (port->lower && payload_size <= port->shared->mtu &&
        sf_bond_send_lldp(port->lower->bond, frame, size))
        return;
    struct rte_mbuf *packet =
        payload_size <= port->shared->mtu ? sf_frame_create(port, 0, payload_size) : NULL;
    if (packet)
        memcpy(sf_ethernet_of(packet), frame, size);
    sf_output_frame(port, packet);
}

static void read_frames(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct sf_tap_twin *twin = context;
    const struct sf_interface *port = twin->shared.port;
    /* With a byte to spare, so that a frame that was cut is too long for any port. */
    uint8_t frame[sizeof(struct sf_ethernet) + SF_MAX_MTU + 1];
    for (unsigned i = 0; i < MOST_A_TURN && !twin->lost; i++) {
        ssize_t size = read(fd, frame, sizeof(frame));
        if (size >= 0) {
            send_frame(port, frame, size);
        } else if (errno == EBADFD) {
            sf_log("%s: its twin %s was deleted; `port del` and `port add` make a new one",
                   port ? port->request.name : "a new port", twin->tap.name);
            twin->lost = true;
            event_del(twin->readable);
        } else {
            return;
        }
    }
}

static void free_twin(struct sf_twins *twins, struct sf_tap_twin *twin)
{
    if (twin->readable)
        event_free(twin->readable);
    sf_link_queue_submit(&twins->links, &(struct sf_link_change){twin->tap, .kind = SF_DELETE_TAP});
    TAILQ_REMOVE(&twins->all, twin, in_twins);
    tdelete(twin, &twins->by_index, compare_indexes);
    free(twin);
}

/* While the router starts, a later command may ask for the twin again. */
static void delete_twin(struct sf_twins *twins, struct sf_twin *shared)
{
    struct sf_tap_twin *twin = (struct sf_tap_twin *)shared;
    shared->port = NULL;
    twin->is_spare = true;
    if (twins->is_settled)
        free_twin(twins, twin);
}

/* Cost: linear, but only while the router starts. */
static struct sf_tap_twin *take_spare(struct sf_twins *twins, const char *name)
{
    struct sf_tap_twin *twin = NULL;
    if (!twins->is_settled)
        TAILQ_FOREACH(twin, &twins->all, in_twins)
            if (twin->is_spare && strcmp(twin->tap.name, name) == 0)
                break;
    if (twin)
        twin->is_spare = false;
    return twin;
}

/* Takes over the TAP, and deletes it if it fails. */
static struct sf_tap_twin *add_twin(struct sf_twins *twins, const struct sf_tap *tap)
{
    struct sf_tap_twin *twin = calloc(1, sizeof(*twin));
    if (!twin) {
        sf_link_queue_submit(&twins->links, &(struct sf_link_change){*tap, .kind = SF_DELETE_TAP});
        return NULL;
    }
    twin->tap = *tap;
    twin->shared.fd = tap->fd;
    TAILQ_INSERT_TAIL(&twins->all, twin, in_twins);
    twin->readable = event_new(twins->loop, tap->fd, EV_READ | EV_PERSIST, read_frames, twin);
    if (twin->readable && tsearch(twin, &twins->by_index, compare_indexes))
        return twin;
    free_twin(twins, twin);
    return NULL;
}

/* The job and its work end in either order, and the later frees both. */
struct making {
    struct sf_job job;
    struct sf_work work;
    struct sf_twins *twins;
    struct sf_twin **made;
    bool is_done, is_abandoned, has_failed;

    struct sf_vrf_device *master; /* NULL in the default VRF */
    char vrf[SF_VRF_NAME_SIZE];
    uint32_t table;
    bool reclaims;
    char name[sizeof(((struct sf_tap *)0)->name)];
    bool wants_tap; /* to be made, as `tap` */
    struct sf_tap tap;
    struct sf_tap_twin
        *twin; /* NULL if none is wanted, until it is made, and once it is handed over */
    struct sf_error error;
};

/* Threads: the link queue's. */
static void create_tap(struct sf_work *work)
{
    struct making *making = container_of(work, struct making, work);
    struct sf_vrf_device *master = making->master;
    making->has_failed =
        (master && !sf_vrf_device_open(master, making->vrf, making->table, making->reclaims,
                                       &making->error)) ||
        (making->wants_tap &&
         !sf_tap_create(&making->tap, making->name, master ? master->index : 0, &making->error));
}

static void end_making(struct making *making)
{
    if (!making->is_done || !making->is_abandoned)
        return;
    if (making->twin)
        delete_twin(making->twins, &making->twin->shared);
    free(making);
}

static void tap_created(struct sf_work *work)
{
    struct making *making = container_of(work, struct making, work);
    if (making->wants_tap && !making->has_failed &&
        !(making->twin = add_twin(making->twins, &making->tap)))
        making->has_failed = !sf_fail_memory(&making->error);
    making->is_done = true;
    end_making(making);
}

static void abandon_making(struct sf_job *job)
{
    ((struct making *)job)->is_abandoned = true;
    end_making((struct making *)job);
}

static enum sf_progress await_tap(struct sf_job *job, struct sf_error *error)
{
    struct making *making = (struct making *)job;
    if (!making->is_done)
        return SF_WAITING;
    if (making->has_failed) {
        *error = making->error;
        return SF_FAILED;
    }
    if (making->twin)
        *making->made = &making->twin->shared;
    making->twin = NULL;
    return SF_DONE;
}

static bool prepare(struct sf_twins *twins, struct sf_error *error)
{
    struct sf_link_queue *links = &twins->links;
    if (!links->work_queue)
        links->work_queue = sf_work_queue_create(twins->router->jobs, "sf-twins", error);
    return links->work_queue != NULL;
}

/* With `made` NULL, it makes only the VRF's device. */
static struct sf_job *make_twin(struct sf_twins *twins, const char *name, const struct sf_vrf *vrf,
                                struct sf_twin **made, struct sf_error *error)
{
    struct making *making = prepare(twins, error)
                                ? sf_job_create(sizeof(*making), await_tap, abandon_making, error)
                                : NULL;
    if (!making)
        return NULL;
    making->work = (struct sf_work){.run = create_tap, .done = tap_created};
    making->twins = twins;
    making->made = made;
    making->twin = made ? take_spare(twins, name) : NULL;
    making->wants_tap = made && !making->twin;
    making->master = sf_twins_vrf_device(twins, vrf->number);
    memcpy(making->vrf, vrf->name, sizeof(making->vrf));
    making->table = vrf->table;
    making->reclaims = twins->has_inherited;
    snprintf(making->name, sizeof(making->name), "%s", name);
    sf_work_submit(twins->links.work_queue, &making->work);
    return &making->job;
}

static struct sf_job *prepare_vrf(struct sf_twins *twins, const struct sf_vrf *vrf,
                                  struct sf_error *error)
{
    return make_twin(twins, "", vrf, NULL, error);
}

struct sf_twins *sf_twins_create(struct event_base *loop, struct sf_router *router)
{
    struct sf_twins *twins = calloc(1, sizeof(*twins));
    if (!twins)
        return NULL;
    twins->patience_over = evtimer_new(loop, sf_twins_lose_patience, twins);
    if (!twins->patience_over) {
        free(twins);
        return NULL;
    }
    TAILQ_INIT(&twins->all);
    twins->loop = loop;
    twins->router = router;
    twins->links.host = &router->host;
    router->host.twins = twins;
    router->host.make_twin = make_twin;
    router->host.delete_twin = delete_twin;
    router->host.prepare_vrf = prepare_vrf;
    router->host.join_vrf = sf_twin_join_vrf;
    sf_events_join(&router->events, &twins->listener, sf_twins_hear, twins);
    return twins;
}

bool sf_twins_inherit(struct sf_twins *twins, int fd, struct sf_error *error)
{
    struct sf_tap tap;
    if (!sf_tap_adopt(&tap, fd)) {
        close(fd);
        return true;
    }
    if (!prepare(twins, error))
        return false;
    twins->has_inherited = true;
    struct sf_tap_twin *twin = add_twin(twins, &tap);
    if (twin)
        twin->is_spare = twin->awaits_link = true;
    return twin || sf_fail_memory(error);
}

/* A group of interfaces that nobody else has. */
static uint32_t fresh_group(void)
{
    uint32_t bits = (uint32_t)getpid();
    (void)!getrandom(&bits, sizeof(bits), GRND_NONBLOCK);
    return 1U << 30 | bits >> 2;
}

/* With `all`, also those that ports have, which then find them gone. */
static void delete_together(struct sf_twins *twins, bool all)
{
    struct sf_link_change change = {.kind = SF_JOIN_GROUP, .group = fresh_group()};
    size_t count = 0;
    struct sf_tap_twin *twin;
    TAILQ_FOREACH(twin, &twins->all, in_twins) {
        if (!all && !twin->is_spare)
            continue;
        change.tap = twin->tap;
        sf_link_queue_submit(&twins->links, &change);
        count++;
    }
    change.kind = SF_DELETE_GROUP;
    if (count > 0)
        sf_link_queue_submit(&twins->links, &change);
    for (struct sf_tap_twin *next = TAILQ_FIRST(&twins->all); (twin = next);) {
        next = TAILQ_NEXT(twin, in_twins);
        if (twin->is_spare)
            free_twin(twins, twin);
    }
    twins->is_settled = true;
}

size_t sf_twins_settle(struct sf_twins *twins)
{
    delete_together(twins, false);
    return sf_twins_set_up_all(twins);
}

size_t sf_twins_descriptors(const struct sf_twins *twins, int *fds, size_t room)
{
    size_t count = 0;
    const struct sf_tap_twin *twin;
    TAILQ_FOREACH(twin, &twins->all, in_twins)
        if (count < room)
            fds[count++] = twin->tap.fd;
    return count;
}

void sf_twins_delete_all(struct sf_twins *twins)
{
    if (twins)
        delete_together(twins, true);
}

void sf_twins_destroy(struct sf_twins *twins)
{
    if (!twins)
        return;
    event_free(twins->patience_over);
    sf_work_queue_close(twins->links.work_queue);
    free(twins);
}
