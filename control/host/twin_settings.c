#include "control/host/twin_settings.h"

#include <net/if.h>

#include "control/router/addresses.h"

/* For a NIC to find its link again after a restart. DPDK's own programs wait nine seconds. */
#define LINK_PATIENCE_SECONDS 10

static void submit(struct sf_twins *twins, const struct sf_interface *port,
                   struct sf_link_change change)
{
    change.tap = ((const struct sf_tap_twin *)port->twin)->tap;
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
void sf_twin_review(struct sf_twins *twins, const struct sf_interface *port,
                    const struct sf_fact *fact)
{
    if (fact->key.kind == SF_LINK_FACT && fact->link.flags & IFF_UP)
        give_addresses(twins, port);
    if (fact->key.kind != SF_ADDRESS_FACT || !fact->address.is_ours)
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
    ((struct sf_tap_twin *)port->twin)->mtu = change.mtu;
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
    struct sf_tap_twin *twin = (struct sf_tap_twin *)port->twin;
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

static void set_master(struct sf_twins *twins, const struct sf_interface *port)
{
    submit(twins, port,
           (struct sf_link_change){.kind = SF_SET_MASTER,
                                   .vrf_device = sf_twins_vrf_device(twins, port->vrf)});
}

/* Linux takes the interface down and up again, which drops its IPv6 addresses. */
void sf_twin_join_vrf(struct sf_twins *twins, const struct sf_interface *port)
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
    if (!((const struct sf_tap_twin *)port->twin)->awaits_link)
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
    const struct sf_tap_twin *twin;
    TAILQ_FOREACH(twin, &twins->all, in_twins) {
        const struct sf_interface *port = twin->shared.port;
        if (twin->awaits_link && (is_shut(port) || sf_interface_absence(port)))
            set_carrier(twins, port);
    }
}

void sf_twins_lose_patience(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct sf_twins *twins = context;
    const struct sf_tap_twin *twin;
    TAILQ_FOREACH(twin, &twins->all, in_twins)
        if (twin->awaits_link)
            set_carrier(twins, twin->shared.port);
}

void sf_twins_hear(void *context, const struct sf_event *event)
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
    unsigned mtu = ((const struct sf_tap_twin *)port->twin)->mtu;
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

size_t sf_twins_set_up_all(struct sf_twins *twins)
{
    size_t kept = 0;
    const struct sf_tap_twin *twin;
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
