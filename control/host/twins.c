#include "control/host/twins.h"

#include <errno.h>
#include <net/if.h>
#include <search.h>
#include <stdlib.h>
#include <sys/random.h>
#include <unistd.h>

#include "control/host/link_queue.h"
#include "control/router/addresses.h"
#include "control/slowpath/output.h"

#define MOST_A_TURN 64 /* frames from one twin */
/* For a NIC to find its link again after a restart. DPDK's own programs wait nine seconds. */
#define LINK_PATIENCE_SECONDS 10

struct twin {
    struct sf_twin shared; /* with the router */
    struct sf_tap tap;
    struct event *readable;
    unsigned mtu;  /* that it was last given; 0 until it is set up */
    bool lost;     /* someone else has deleted the interface */
    bool is_spare; /* no port has asked for it yet, so far into the start */
    /* It has the carrier that an earlier router gave it, and keeps what Linux sends, until its port
     * is up or has had the time to be. Without a carrier Linux would drop next-hop objects. */
    bool awaits_link;
    TAILQ_ENTRY(twin) in_twins;
};

struct sf_twins {
    struct sf_listener listener;
    struct event_base *loop;
    struct sf_router *router;
    struct sf_link_queue links;
    void *by_index; /* a tsearch tree */
    TAILQ_HEAD(, twin) all;
    bool has_inherited, is_settled;
    struct event *patience_over; /* of those that await their links */
    /* Each is made for its VRF's first twin. Only the link queue's thread touches them. */
    struct sf_vrf_device vrf_devices[SF_VRF_COUNT];
};

static int compare_indexes(const void *left, const void *right)
{
    const struct twin *a = left, *b = right;
    return (a->tap.index > b->tap.index) - (a->tap.index < b->tap.index);
}

struct sf_interface *sf_twins_port(const struct sf_twins *twins, unsigned index)
{
    struct twin *const *node =
        tfind(&(struct twin){.tap.index = index}, &twins->by_index, compare_indexes);
    return node && !(*node)->lost ? (*node)->shared.port : NULL;
}

unsigned sf_twins_index(const struct sf_interface *port)
{
    return ((const struct twin *)port->twin)->tap.index;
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
    struct twin *twin = context;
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

static void submit(struct sf_twins *twins, const struct sf_interface *port,
                   struct sf_link_change change)
{
    change.tap = ((const struct twin *)port->twin)->tap;
    sf_link_queue_submit(&twins->links, &change);
}

static void set_address(struct sf_twins *twins, const struct sf_interface *port,
                        struct sf_prefix address, bool present, bool logs_refusal)
{
    struct sf_link_change change = {.kind = SF_SET_ADDRESS, .present = present, .address = address};
    if (logs_refusal)
        memcpy(change.port, port->request.name, sizeof(change.port));
    submit(twins, port, change);
}

static void give_addresses(struct sf_twins *twins, const struct sf_interface *port)
{
    if (sf_port_carries_ipv6(port))
        set_address(twins, port, (struct sf_prefix){port->link_local, 64}, true, false);
    for (unsigned i = 0; i < port->address_count; i++)
        if (port->addresses[i].origin != SF_FROM_KERNEL)
            set_address(twins, port, port->addresses[i].prefix, true, false);
}

/* Linux drops the IPv6 addresses of an interface that is brought down. And a twin that has outlived
 * a router may have addresses that its port no longer has. */
void sf_twins_review(struct sf_twins *twins, const struct sf_fact *fact)
{
    const struct sf_interface *port = fact->exists ? sf_twins_port(twins, fact->key.number) : NULL;
    if (port && fact->key.kind == SF_LINK_FACT && fact->link.flags & IFF_UP)
        give_addresses(twins, port);
    if (!port || fact->key.kind != SF_ADDRESS_FACT || !fact->address.is_ours)
        return;
    struct sf_prefix address = {fact->address.local, fact->address.network.length};
    const struct sf_prefix *own = sf_address_set_find(&port->address_set, &address.address);
    if (own ? own->length == address.length : sf_port_has_address(port, &address.address))
        return;
    set_address(twins, port, address, false, false);
    if (own)
        set_address(twins, port, *own, true, false);
}

static void set_link(struct sf_twins *twins, const struct sf_interface *port)
{
    struct sf_link_change change = {.kind = SF_SET_LINK, .mtu = port->shared->mtu};
    ((struct twin *)port->twin)->mtu = change.mtu;
    memcpy(change.mac, port->shared->mac, SF_MAC_SIZE);
    submit(twins, port, change);
}

static void set_speed(struct sf_twins *twins, const struct sf_interface *port)
{
    submit(twins, port,
           (struct sf_link_change){.kind = SF_SET_SPEED, .speed = sf_interface_speed(port)});
}

/* A routing daemon reads the speed when it hears of the carrier. */
static void set_carrier(struct sf_twins *twins, const struct sf_interface *port)
{
    struct twin *twin = (struct twin *)port->twin;
    bool up = sf_port_is_up(port->shared);
    twin->awaits_link = false;
    if (!twin->lost)
        event_add(twin->readable, NULL);
    if (up)
        set_speed(twins, port);
    submit(twins, port, (struct sf_link_change){.kind = SF_SET_CARRIER, .present = up});
    if (!up)
        set_speed(twins, port);
}

static void free_twin(struct sf_twins *twins, struct twin *twin)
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
    struct twin *twin = (struct twin *)shared;
    shared->port = NULL;
    twin->is_spare = true;
    if (twins->is_settled)
        free_twin(twins, twin);
}

/* Cost: linear, but only while the router starts. */
static struct twin *take_spare(struct sf_twins *twins, const char *name)
{
    struct twin *twin = NULL;
    if (!twins->is_settled)
        TAILQ_FOREACH(twin, &twins->all, in_twins)
            if (twin->is_spare && strcmp(twin->tap.name, name) == 0)
                break;
    if (twin)
        twin->is_spare = false;
    return twin;
}

/* Takes over the TAP, and deletes it if it fails. */
static struct twin *add_twin(struct sf_twins *twins, const struct sf_tap *tap)
{
    struct twin *twin = calloc(1, sizeof(*twin));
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
    struct twin *twin; /* NULL if none is wanted, until it is made, and once it is handed over */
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

static struct sf_vrf_device *vrf_device_of(struct sf_twins *twins, unsigned vrf)
{
    return vrf == SF_MAIN_VRF ? NULL : &twins->vrf_devices[vrf];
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
    making->master = vrf_device_of(twins, vrf->number);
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

static void set_master(struct sf_twins *twins, const struct sf_interface *port)
{
    submit(twins, port,
           (struct sf_link_change){.kind = SF_SET_MASTER,
                                   .vrf_device = vrf_device_of(twins, port->vrf)});
}

/* Linux takes the interface down and up again, which drops its IPv6 addresses. */
static void join_vrf(struct sf_twins *twins, const struct sf_interface *port)
{
    if (!twins->is_settled)
        return;
    set_master(twins, port);
    give_addresses(twins, port);
}

/* What is already so, Linux takes as no change. */
static void set_up(struct sf_twins *twins, const struct sf_interface *port)
{
    set_link(twins, port);
    if (!((const struct twin *)port->twin)->awaits_link)
        set_carrier(twins, port);
    submit(twins, port, (struct sf_link_change){.kind = SF_BRING_UP});
    give_addresses(twins, port);
}

static bool is_shut(const struct sf_interface *port)
{
    return port->request.down || (port->parent && port->parent->request.down);
}

static void stop_awaiting_hopeless_links(struct sf_twins *twins)
{
    const struct twin *twin;
    TAILQ_FOREACH(twin, &twins->all, in_twins) {
        const struct sf_interface *port = twin->shared.port;
        if (twin->awaits_link && (is_shut(port) || sf_interface_absence(port)))
            set_carrier(twins, port);
    }
}

static void lose_patience(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct sf_twins *twins = context;
    const struct twin *twin;
    TAILQ_FOREACH(twin, &twins->all, in_twins)
        if (twin->awaits_link)
            set_carrier(twins, twin->shared.port);
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_twins *twins = context;
    const struct sf_interface *port = event->port;
    if (event->kind == SF_VRF_CLOSING && twins->links.work_queue)
        sf_link_queue_submit(
            &twins->links,
            &(struct sf_link_change){.kind = SF_CLOSE_VRF_DEVICE,
                                     .vrf_device = &twins->vrf_devices[event->vrf->number]});
    if (!twins->is_settled)
        return;
    if (event->kind == SF_PORT_CHANGED && port->request.down)
        stop_awaiting_hopeless_links(twins);
    if (!port || !port->twin)
        return;
    unsigned mtu = ((const struct twin *)port->twin)->mtu;
    if (event->kind == SF_PORT_ADDED || (event->kind == SF_PORT_CHANGED && mtu == 0)) {
        set_up(twins, port);
    } else if (event->kind == SF_PORT_CHANGED && mtu != port->shared->mtu) {
        set_link(twins, port);
        give_addresses(twins, port); /* an MTU too small for IPv6 may have cost it some */
    } else if (event->kind == SF_LINK_CHANGED) {
        set_carrier(twins, port);
    } else if (event->kind == SF_SPEED_CHANGED) {
        set_speed(twins, port);
    } else if (event->kind == SF_MAC_CHANGED) {
        set_link(twins, port);
        set_address(twins, port, *event->prefix, false, false);
        give_addresses(twins, port);
    } else if ((event->kind == SF_ADDRESS_ADDED || event->kind == SF_ADDRESS_DELETED) &&
               event->origin != SF_FROM_KERNEL) {
        set_address(twins, port, *event->prefix, event->kind == SF_ADDRESS_ADDED, true);
    }
}

struct sf_twins *sf_twins_create(struct event_base *loop, struct sf_router *router)
{
    struct sf_twins *twins = calloc(1, sizeof(*twins));
    if (!twins)
        return NULL;
    twins->patience_over = evtimer_new(loop, lose_patience, twins);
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
    router->host.join_vrf = join_vrf;
    sf_events_join(&router->events, &twins->listener, hear, twins);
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
    struct twin *twin = add_twin(twins, &tap);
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
    struct twin *twin;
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
    for (struct twin *next = TAILQ_FIRST(&twins->all); (twin = next);) {
        next = TAILQ_NEXT(twin, in_twins);
        if (twin->is_spare)
            free_twin(twins, twin);
    }
    twins->is_settled = true;
}

size_t sf_twins_settle(struct sf_twins *twins)
{
    delete_together(twins, false);
    size_t kept = 0;
    const struct twin *twin;
    TAILQ_FOREACH(twin, &twins->all, in_twins) {
        kept += twin->awaits_link;
        set_master(twins, twin->shared.port);
        set_up(twins, twin->shared.port);
    }
    stop_awaiting_hopeless_links(twins);
    if (kept > 0)
        evtimer_add(twins->patience_over, &(struct timeval){.tv_sec = LINK_PATIENCE_SECONDS});
    return kept;
}

size_t sf_twins_descriptors(const struct sf_twins *twins, int *fds, size_t room)
{
    size_t count = 0;
    const struct twin *twin;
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
