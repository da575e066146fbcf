#include "control/host/twins.h"

#include <errno.h>
#include <net/if.h>
#include <search.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/host/clerk.h"
#include "control/host/virtual.h"
#include "control/host/watch.h"
#include "control/slowpath/output.h"

#define MOST_A_TURN 64 /* frames from one twin */
#define LEAST_IPV6_MTU 1280

struct twin {
    unsigned index; /* the tap's; first, so that an index compares as a twin */
    struct sf_interface *port;
    struct sf_tap tap;
    struct event *readable;
    bool lost; /* someone else has deleted the interface */
};

struct sf_twins {
    struct sf_listener listener;
    struct event_base *loop;
    struct sf_router *router;
    void *by_index; /* a tsearch tree */
    struct twin *of_port[SF_MAX_PORTS];
    struct sf_vrf_device vrf_devices[SF_VRF_COUNT]; /* each made for its VRF's first twin */
    struct sf_virtual_routers virtual_routers;
    struct sf_watch *watch; /* these two are NULL until there is a twin */
    struct sf_clerk *clerk;
};

static int compare_indexes(const void *left, const void *right)
{
    unsigned a = *(const unsigned *)left, b = *(const unsigned *)right;
    return (a > b) - (a < b);
}

struct sf_interface *sf_twins_port(const struct sf_twins *twins, unsigned index)
{
    struct twin *const *node = tfind(&index, &twins->by_index, compare_indexes);
    return node && !(*node)->lost ? (*node)->port : NULL;
}

static void send_frame(const struct sf_interface *port, const uint8_t *frame, size_t size)
{
    if (size < sizeof(struct sf_ethernet) || !sf_port_is_up(port->shared))
        return;
    size_t payload_size = size - sizeof(struct sf_ethernet);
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
    /* With a byte to spare, so that a frame that was cut is too long for any port. */
    uint8_t frame[sizeof(struct sf_ethernet) + SF_MAX_MTU + 1];
    for (unsigned i = 0; i < MOST_A_TURN && !twin->lost; i++) {
        ssize_t size = read(fd, frame, sizeof(frame));
        if (size >= 0) {
            send_frame(twin->port, frame, size);
        } else if (errno == EBADFD) {
            sf_log("%s: its twin %s was deleted; `port del` and `port add` make a new one",
                   twin->port->request.name, twin->port->request.tap);
            twin->lost = true;
            event_del(twin->readable);
        } else {
            return;
        }
    }
}

static void set_address(struct sf_twins *twins, const struct twin *twin,
                        const struct sf_prefix *address, bool present)
{
    struct sf_tap_change change = {twin->tap, SF_SET_ADDRESS, present, .address = *address};
    memcpy(change.port, twin->port->request.name, sizeof(change.port));
    sf_clerk_ask(twins->clerk, &change);
}

static void give_address(struct sf_twins *twins, const struct twin *twin, struct sf_prefix address)
{
    sf_clerk_ask(twins->clerk,
                 &(struct sf_tap_change){twin->tap, SF_SET_ADDRESS, true, .address = address});
}

static void give_addresses(struct sf_twins *twins, const struct twin *twin)
{
    const struct sf_interface *port = twin->port;
    if (port->shared->mtu >= LEAST_IPV6_MTU)
        give_address(twins, twin, (struct sf_prefix){port->link_local, 64});
    for (unsigned i = 0; i < port->address_count; i++)
        give_address(twins, twin, port->addresses[i].prefix);
}

static void change_mac(struct sf_twins *twins, const struct twin *twin,
                       const struct sf_prefix *former_link_local)
{
    struct sf_tap_change change = {twin->tap, .kind = SF_SET_MAC};
    memcpy(change.mac, twin->port->shared->mac, SF_MAC_SIZE);
    sf_clerk_ask(twins->clerk, &change);
    sf_clerk_ask(twins->clerk, &(struct sf_tap_change){twin->tap, SF_SET_ADDRESS, false,
                                                       .address = *former_link_local});
    give_addresses(twins, twin);
}

static void take_link(void *context, const struct sf_kernel_link *link, bool exists)
{
    struct sf_twins *twins = context;
    struct sf_interface *port = exists ? sf_twins_port(twins, link->index) : NULL;
    /* Linux drops the IPv6 addresses of an interface that is brought down. */
    if (port && link->flags & IFF_UP)
        give_addresses(twins, twins->of_port[port->number]);
    sf_virtual_take_link(&twins->virtual_routers, link,
                         port || !exists ? port : sf_twins_port(twins, link->lower), port != NULL);
}

static void take_address(void *context, const struct sf_kernel_address *address, bool exists)
{
    struct sf_twins *twins = context;
    sf_virtual_take_address(&twins->virtual_routers, address, exists);
}

static void take_retelling(void *context, bool is_over)
{
    struct sf_twins *twins = context;
    if (is_over)
        sf_virtual_sweep(&twins->virtual_routers);
    else
        twins->virtual_routers.telling++;
}

static bool prepare(struct sf_twins *twins, struct sf_error *error)
{
    if (!twins->watch)
        twins->watch = sf_watch_create(
            twins->loop, (struct sf_watcher){take_link, take_address, take_retelling, twins},
            error);
    if (twins->watch && !twins->clerk)
        twins->clerk = sf_clerk_create(twins->router, error);
    return twins->clerk != NULL;
}

static void close_twin(struct sf_twins *twins, struct twin *twin)
{
    if (twin->readable)
        event_free(twin->readable);
    sf_virtual_drop_port(&twins->virtual_routers, twin->port);
    sf_clerk_ask(twins->clerk, &(struct sf_tap_change){twin->tap, .kind = SF_CLOSE_TAP});
    tdelete(twin, &twins->by_index, compare_indexes);
    twins->of_port[twin->port->number] = NULL;
    twin->port->twin = -1;
    free(twin);
}

static bool open_twin(struct sf_twins *twins, struct sf_interface *port, struct sf_error *error)
{
    struct twin *twin = calloc(1, sizeof(*twin));
    if (!twin)
        return sf_fail_memory(error);
    const struct sf_vrf *vrf = sf_vrf_of(twins->router, port);
    struct sf_vrf_device *master = &twins->vrf_devices[vrf->number];
    if (!prepare(twins, error) ||
        !(sf_vrf_is_default(vrf) || sf_vrf_device_open(master, vrf->name, vrf->table, error)) ||
        !sf_tap_create(&twin->tap, port->request.tap, port->shared->mac, port->shared->mtu,
                       master->index, sf_port_is_up(port->shared), error)) {
        free(twin);
        return false;
    }
    twin->index = twin->tap.index;
    twin->port = port;
    port->twin = twin->tap.fd;
    twins->of_port[port->number] = twin;
    twin->readable = event_new(twins->loop, twin->tap.fd, EV_READ | EV_PERSIST, read_frames, twin);
    if (!twin->readable || event_add(twin->readable, NULL) != 0 ||
        !tsearch(twin, &twins->by_index, compare_indexes)) {
        close_twin(twins, twin);
        return sf_fail_memory(error);
    }
    give_addresses(twins, twin);
    return true;
}

static void close_vrf_device(struct sf_twins *twins, struct sf_vrf_device *device)
{
    if (device->is_ours)
        sf_clerk_ask(twins->clerk,
                     &(struct sf_tap_change){.kind = SF_DELETE_VRF_DEVICE, .vrf_device = *device});
    *device = (struct sf_vrf_device){0};
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_twins *twins = context;
    if (event->kind == SF_VRF_CLOSING)
        close_vrf_device(twins, &twins->vrf_devices[event->vrf->number]);
    if (event->kind == SF_PORT_ADDING && *event->port->request.tap && !event->veto->raised)
        event->veto->raised = !open_twin(twins, event->port, event->veto->reason);
    struct twin *twin = event->port ? twins->of_port[event->port->number] : NULL;
    if (!twin)
        return;
    if (event->kind == SF_PORT_CLOSING)
        close_twin(twins, twin);
    else if (event->kind == SF_LINK_CHANGED)
        sf_clerk_ask(twins->clerk,
                     &(struct sf_tap_change){twin->tap, SF_SET_CARRIER,
                                             .present = sf_port_is_up(event->port->shared)});
    else if (event->kind == SF_MAC_CHANGED)
        change_mac(twins, twin, event->prefix);
    else if (event->kind == SF_ADDRESS_ADDED || event->kind == SF_ADDRESS_DELETED)
        set_address(twins, twin, event->prefix, event->kind == SF_ADDRESS_ADDED);
}

struct sf_twins *sf_twins_create(struct event_base *loop, struct sf_router *router)
{
    struct sf_twins *twins = calloc(1, sizeof(*twins));
    if (!twins)
        return NULL;
    twins->loop = loop;
    twins->router = twins->virtual_routers.router = router;
    sf_events_join(&router->events, &twins->listener, hear, twins);
    return twins;
}

void sf_twins_destroy(struct sf_twins *twins)
{
    if (!twins)
        return;
    sf_watch_destroy(twins->watch);
    sf_clerk_destroy(twins->clerk);
    free(twins);
}
