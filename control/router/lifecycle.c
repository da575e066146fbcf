#include "control/router/lifecycle.h"

#include "control/publish/grace.h"
#include "control/publish/publish.h"
#include "control/route_files/address.h"
#include "control/router/addresses.h"
#include "control/router/connected.h"

struct farewell {
    struct sf_job job;
    struct sf_router *router;
    struct sf_grace grace;
};

/* So that the device is closed, and can be added again, by the time that we answer. If a worker has
 * stalled it is closed later. */
static enum sf_progress see_off(struct sf_job *job, struct sf_error *error)
{
    struct farewell *farewell = (struct farewell *)job;
    if (sf_ports_are_leaving(&farewell->router->ports)) {
        farewell->grace = (struct sf_grace){0};
        return SF_WAITING;
    }
    enum sf_progress progress = sf_grace_step(&farewell->grace, farewell->router->engine, error);
    if (!sf_is_over(progress))
        return progress;
    return sf_devices_reap(false) ? SF_DONE : SF_WAITING;
}

bool sf_check_not_changing(const struct sf_interface *port, struct sf_error *error)
{
    return !port->is_changing ||
           sf_fail_as(error, SF_BUSY, "%s is busy with another change; try again in a moment",
                      port->request.name);
}

static bool may_delete(const struct sf_router *router, const struct sf_interface *port,
                       struct sf_error *error)
{
    if (!sf_check_not_changing(port, error))
        return false;
    const struct sf_interface *other;
    TAILQ_FOREACH(other, &router->ports.list, in_list)
        if (other->parent == port)
            return sf_fail_as(error, SF_IN_USE, "%s carries the VLAN port %s; delete that first",
                              port->request.name, other->request.name);
    return true;
}

struct sf_job *sf_router_delete_port(struct sf_router *router, struct sf_interface *port,
                                     struct sf_error *error)
{
    struct farewell *farewell = may_delete(router, port, error)
                                    ? sf_job_create(sizeof(*farewell), see_off, sf_job_free, error)
                                    : NULL;
    if (!farewell)
        return NULL;
    farewell->router = router;
    sf_announce(&router->events, (struct sf_event){SF_PORT_DELETED, .port = port});
    sf_evict(&router->eviction, port);
    return &farewell->job;
}

static void change_link(struct sf_router *router, struct sf_interface *port, bool up)
{
    sf_publish_port_up(router->engine, port->number, up);
    if (port->lower && !router->ports.is_holding)
        sf_log("%s: link %s", port->request.name, up ? "up" : "down");
    sf_announce(&router->events, (struct sf_event){SF_LINK_CHANGED, .port = port});
}

static void change_mac(struct sf_router *router, struct sf_interface *port)
{
    struct sf_prefix former = {port->link_local, 64};
    sf_interface_take_mac(port);
    sf_announce(&router->events,
                (struct sf_event){SF_MAC_CHANGED, .port = port, .prefix = &former});
}

static bool has_new_mac(const struct sf_interface *port)
{
    uint8_t mac[SF_MAC_SIZE];
    sf_interface_choose_mac(port, mac);
    return memcmp(mac, port->shared->mac, SF_MAC_SIZE) != 0;
}

static void follow(struct sf_router *router, struct sf_interface *link, bool new_mac,
                   enum sf_lower_news news)
{
    /* A link comes before its VLANs. */
    for (struct sf_interface *port = link; port; port = TAILQ_NEXT(port, in_list)) {
        if (port != link && port->parent != link)
            continue;
        if (new_mac)
            change_mac(router, port);
        bool up = sf_interface_senses_link(port);
        if (up != sf_port_is_up(port->shared)) {
            change_link(router, port, up);
            continue;
        }
        if (link->lower && link->lower->has_new_speed)
            sf_announce(&router->events, (struct sf_event){SF_SPEED_CHANGED, .port = port});
        if (news == SF_LOWER_MOVED)
            sf_announce(&router->events, (struct sf_event){SF_CABLE_CHANGED, .port = port});
    }
}

static enum sf_lower_news poll_lower(struct sf_router *router, struct sf_interface *port)
{
    enum sf_lower_news news = sf_lower_poll(port->lower);
    struct sf_bond *bond = port->lower->bond;
    if (!bond || !bond->changed)
        return news;
    for (unsigned i = 0; i < bond->count; i++)
        if (bond->changed >> bond->members[i]->shared.slot & 1)
            sf_announce(&router->events,
                        (struct sf_event){SF_MEMBER_CHANGED, .port = port, .count = i});
    bond->changed = 0;
    return news;
}

void sf_router_follow_port(struct sf_router *router, struct sf_interface *port, bool asks_new_mac)
{
    enum sf_lower_news news = port->lower ? poll_lower(router, port) : SF_NO_NEWS;
    sf_interface_update_receiving(port);
    bool knows_mac = asks_new_mac || (port->lower && sf_lower_mac(port->lower));
    follow(router, port, knows_mac && !port->is_stopped && has_new_mac(port), news);
    if (router->ports.offline)
        sf_failover_finish(&router->failover);
}

void sf_router_release_ports(struct sf_router *router)
{
    struct sf_interface *port;
    TAILQ_FOREACH(port, &router->ports.list, in_list) {
        port->is_held = false;
        sf_interface_update_receiving(port);
        if (port->lower)
            sf_rx_filters_refresh(&router->rx_filters, port);
    }
    TAILQ_FOREACH(port, &router->ports.list, in_list)
        if (!port->parent)
            sf_router_follow_port(router, port, false);
    router->ports.is_holding = false;
}

/* Clearing a full table away from a deleted port takes seconds, and its devices close only then.
 * They are shut meanwhile, so that the neighbours stop sending to it. */
static void shut_leaving_ports(struct sf_router *router)
{
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &router->ports.leaving, in_list) {
        struct sf_lower_device *lower = port->lower;
        if (!lower)
            continue;
        lower->in_service = false;
        if (!lower->request.shut) {
            struct sf_device_request request = lower->request;
            request.shut = true;
            sf_lower_change(lower, &request);
        }
        sf_lower_poll(lower);
    }
}

void sf_router_poll_links(struct sf_router *router)
{
    shut_leaving_ports(router);
    for (unsigned slot = 0; slot < SF_MAX_DEVICES; slot++) {
        /* A device may be opening, with no port yet, or closing, with none any more. A bond is
         * found by the slot that stands for it. */
        const struct sf_device *device = router->engine->forwarding->devices[slot];
        struct sf_interface *port =
            device ? sf_ports_numbered(&router->ports, device->untagged_port) : NULL;
        if (!port || !port->lower || port->shared->device != device)
            continue;
        enum sf_lower_news news = poll_lower(router, port);
        /* A stopped port's devices may be trying an address that it will not take. */
        if (news != SF_NO_NEWS)
            follow(router, port,
                   sf_lower_mac(port->lower) && !port->is_stopped && has_new_mac(port), news);
        sf_rx_filters_refresh(&router->rx_filters, port);
    }
    sf_devices_reap(false);
}

/* The entry for that address, of any length, if it was followed from Linux. */
static struct sf_port_address *find_followed(struct sf_interface *port,
                                             const struct sf_address *address)
{
    const struct sf_prefix *taken = sf_address_set_find(&port->address_set, address);
    struct sf_port_address *entry = taken ? sf_address_find(port, taken) : NULL;
    return entry && entry->origin == SF_FROM_KERNEL ? entry : NULL;
}

bool sf_router_add_address(struct sf_router *router, struct sf_interface *port,
                           const struct sf_prefix *address, enum sf_origin origin,
                           struct sf_error *error)
{
    struct sf_port_address *followed =
        origin == SF_FROM_KERNEL ? NULL : find_followed(port, &address->address);
    if ((followed && !sf_router_remove_address(router, port, followed, error)) ||
        !sf_address_check(port, address, error))
        return false;
    if (!sf_address_set_add(&port->address_set, address))
        return sf_fail_memory(error);
    if (sf_neighbors_follow_address(&router->neighbors, port, &address->address, error) &&
        sf_connected_change(sf_vrf_of(router, port), port, address, true, error)) {
        sf_address_add(port, address, origin);
        return true;
    }
    sf_address_set_remove(&port->address_set, address);
    sf_neighbors_follow_address(&router->neighbors, port, &address->address, error);
    return false;
}

bool sf_router_remove_address(struct sf_router *router, struct sf_interface *port,
                              struct sf_port_address *entry, struct sf_error *error)
{
    struct sf_prefix address = entry->prefix;
    if (!sf_connected_change(sf_vrf_of(router, port), port, &address, false, error))
        return false;
    sf_address_delete(port, entry);
    return sf_neighbors_follow_address(&router->neighbors, port, &address.address, error);
}

bool sf_router_delete_address(struct sf_router *router, struct sf_interface *port,
                              const struct sf_prefix *address, struct sf_error *error)
{
    struct sf_port_address *entry = sf_address_find(port, address);
    if (!entry)
        return sf_fail_as(error, SF_NOT_FOUND, "%s has no address %s", port->request.name,
                          sf_prefix_text(address).text);
    if (entry->origin == SF_FROM_KERNEL)
        return sf_fail_as(error, SF_IN_USE, "the address %s comes from the kernel; remove it there",
                          sf_prefix_text(address).text);
    return sf_router_remove_address(router, port, entry, error);
}

bool sf_router_add_virtual_address(struct sf_router *router, struct sf_interface *port,
                                   struct sf_virtual_address *address, struct sf_error *error)
{
    if (!sf_connected_change_virtual(sf_vrf_of(router, port), port, address, true, error))
        return false;
    LIST_INSERT_HEAD(&port->virtual_addresses, address, in_port);
    if (sf_neighbors_follow_address(&router->neighbors, port, &address->local, error))
        return true;
    struct sf_error ignored;
    LIST_REMOVE(address, in_port);
    sf_connected_change_virtual(sf_vrf_of(router, port), port, address, false, &ignored);
    return false;
}

bool sf_router_delete_virtual_address(struct sf_router *router, struct sf_interface *port,
                                      struct sf_virtual_address *address, struct sf_error *error)
{
    LIST_REMOVE(address, in_port);
    if (sf_connected_change_virtual(sf_vrf_of(router, port), port, address, false, error))
        return sf_neighbors_follow_address(&router->neighbors, port, &address->local, error);
    LIST_INSERT_HEAD(&port->virtual_addresses, address, in_port);
    return false;
}
