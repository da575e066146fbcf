#include "control/host/twins.h"

#include <errno.h>
#include <net/if.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/host/message.h"
#include "control/host/tap.h"
#include "control/routes/address.h"
#include "control/slowpath/output.h"

#define MOST_A_TURN 64 /* frames from one twin, or messages about links */
#define LEAST_IPV6_MTU 1280

struct twin {
    struct sf_interface *port;
    struct sf_tap tap;
    struct event *readable;
    bool lost; /* someone else has deleted the interface */
    LIST_ENTRY(twin) in_twins;
};

struct sf_twins {
    struct sf_listener listener;
    struct event_base *loop;
    LIST_HEAD(, twin) list;
    struct twin *of_port[SF_MAX_PORTS];
    struct event *links_changed; /* NULL until there is a twin */
    struct sf_netlink links;
};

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

void sf_twins_poll(struct sf_twins *twins)
{
    struct twin *twin;
    LIST_FOREACH(twin, &twins->list, in_twins)
        read_frames(twin->tap.fd, EV_READ, twin);
}

static void address_changed(const struct twin *twin, const struct sf_prefix *address, bool added)
{
    const struct sf_interface *port = twin->port;
    int cause = twin->lost ? 0 : sf_tap_set_address(&twin->tap, address, added);
    if (cause != 0)
        sf_log("%s: Linux would not %s %s on the twin %s: %s", port->request.name,
               added ? "add" : "delete", sf_prefix_text(address).text, port->request.tap,
               strerror(cause));
}

static void give_addresses(const struct twin *twin)
{
    const struct sf_interface *port = twin->port;
    if (port->shared->mtu >= LEAST_IPV6_MTU)
        sf_tap_set_address(&twin->tap, &(struct sf_prefix){port->link_local, 64}, true);
    for (unsigned i = 0; i < port->address_count; i++)
        sf_tap_set_address(&twin->tap, &port->addresses[i].prefix, true);
}

/* Linux drops the IPv6 addresses of an interface that is brought down, so a twin that comes up
 * is given them again. */
static void read_links(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct sf_twins *twins = context;
    /* Linux sends each notice by itself, so any that are left keep the socket readable. */
    for (unsigned i = 0; i < MOST_A_TURN; i++) {
        const struct nlmsghdr *message = sf_netlink_next(&twins->links);
        if (!message && errno == EAGAIN)
            return;
        const struct ifinfomsg *link = message ? sf_message_link(message) : NULL;
        bool is_up = link && message->nlmsg_type == RTM_NEWLINK && link->ifi_flags & IFF_UP;
        const struct twin *twin;
        LIST_FOREACH(twin, &twins->list, in_twins)
            if (!twin->lost &&
                (!message || (is_up && twin->tap.index == (unsigned)link->ifi_index)))
                give_addresses(twin);
    }
}

static bool watch_links(struct sf_twins *twins, struct sf_error *error)
{
    if (twins->links_changed)
        return true;
    if (!sf_netlink_open(&twins->links, (const int[]){RTNLGRP_LINK, RTNLGRP_NONE}, error))
        return false;
    twins->links_changed = event_new(twins->loop, mnl_socket_get_fd(twins->links.socket),
                                     EV_READ | EV_PERSIST, read_links, twins);
    if (twins->links_changed && event_add(twins->links_changed, NULL) == 0)
        return true;
    if (twins->links_changed)
        event_free(twins->links_changed);
    twins->links_changed = NULL;
    sf_netlink_close(&twins->links);
    return sf_fail_memory(error);
}

static void close_twin(struct sf_twins *twins, struct twin *twin)
{
    if (twin->readable)
        event_free(twin->readable);
    close(twin->tap.fd);
    LIST_REMOVE(twin, in_twins);
    twins->of_port[twin->port->number] = NULL;
    twin->port->twin = -1;
    free(twin);
}

static bool open_twin(struct sf_twins *twins, struct sf_interface *port, struct sf_error *error)
{
    struct twin *twin = calloc(1, sizeof(*twin));
    if (!twin)
        return sf_fail_memory(error);
    if (!watch_links(twins, error) ||
        !sf_tap_create(&twin->tap, port->request.tap, port->shared->mac, port->shared->mtu,
                       sf_port_is_up(port->shared), error)) {
        free(twin);
        return false;
    }
    twin->port = port;
    port->twin = twin->tap.fd;
    twins->of_port[port->number] = twin;
    LIST_INSERT_HEAD(&twins->list, twin, in_twins);
    twin->readable = event_new(twins->loop, twin->tap.fd, EV_READ | EV_PERSIST, read_frames, twin);
    if (!twin->readable || event_add(twin->readable, NULL) != 0) {
        close_twin(twins, twin);
        return sf_fail_memory(error);
    }
    give_addresses(twin);
    return true;
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_twins *twins = context;
    if (event->kind == SF_PORT_ADDING && *event->port->request.tap && !event->veto->raised)
        event->veto->raised = !open_twin(twins, event->port, event->veto->reason);
    struct twin *twin = event->port ? twins->of_port[event->port->number] : NULL;
    if (!twin)
        return;
    if (event->kind == SF_PORT_CLOSING)
        close_twin(twins, twin);
    else if (event->kind == SF_LINK_CHANGED)
        sf_tap_set_carrier(&twin->tap, sf_port_is_up(event->port->shared));
    else if (event->kind == SF_ADDRESS_ADDED || event->kind == SF_ADDRESS_DELETED)
        address_changed(twin, event->prefix, event->kind == SF_ADDRESS_ADDED);
}

struct sf_interface *sf_twins_port(const struct sf_twins *twins, unsigned index)
{
    const struct twin *twin;
    LIST_FOREACH(twin, &twins->list, in_twins)
        if (twin->tap.index == index && !twin->lost)
            return twin->port;
    return NULL;
}

struct sf_twins *sf_twins_create(struct event_base *loop, struct sf_router *router)
{
    struct sf_twins *twins = calloc(1, sizeof(*twins));
    if (!twins)
        return NULL;
    twins->loop = loop;
    sf_events_join(&router->events, &twins->listener, hear, twins);
    return twins;
}

void sf_twins_destroy(struct sf_twins *twins)
{
    if (!twins)
        return;
    if (twins->links_changed)
        event_free(twins->links_changed);
    sf_netlink_close(&twins->links);
    free(twins);
}
