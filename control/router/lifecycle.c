#include "control/router/lifecycle.h"

#include "control/router/addresses.h"
#include "control/router/connected.h"
#include "control/router/draft.h"
#include "control/router/settle.h"
#include "control/routes/address.h"

bool sf_router_delete_port(struct sf_router *router, struct sf_interface *port,
                           struct sf_error *error)
{
    struct sf_interface *other;
    TAILQ_FOREACH(other, &router->ports.list, in_list)
        if (other->parent == port)
            return sf_fail(error, "%s carries the VLAN port %s; delete that first",
                           port->request.name, other->request.name);
    if (!sf_routes_drop_port(sf_vrf_of(router, port), port, error))
        return false;

    sf_announce(&router->events, (struct sf_event){SF_PORT_DELETED, .port = port});
    sf_neighbors_drop_port(&router->neighbors, port);
    sf_ports_remove(port);
    /* So that the device is closed, and can be added again, by the time that we answer. If a
     * worker has stalled it is closed later. */
    struct sf_error ignored;
    sf_settle(router->engine, &ignored);
    return true;
}

static void change_link(struct sf_router *router, struct sf_interface *port, bool up)
{
    sf_port_set_up(port->shared, up);
    if (port->device)
        sf_log("%s: link %s", port->request.name, up ? "up" : "down");
    sf_announce(&router->events, (struct sf_event){SF_LINK_CHANGED, .port = port});
}

void sf_router_poll_links(struct sf_router *router)
{
    struct sf_interface *port;
    TAILQ_FOREACH(port, &router->ports.list, in_list) { /* a link comes before its VLANs */
        bool up = sf_interface_senses_link(port);
        if (up != sf_port_is_up(port->shared))
            change_link(router, port, up);
    }
}

bool sf_router_add_address(struct sf_router *router, struct sf_interface *port,
                           const struct sf_prefix *address, enum sf_origin origin,
                           struct sf_error *error)
{
    if (!sf_address_check(port, address, error) ||
        !sf_connected_change(sf_vrf_of(router, port), port, address, true, error))
        return false;
    sf_address_add(port, address, origin);
    return true;
}

bool sf_router_delete_address(struct sf_router *router, struct sf_interface *port,
                              const struct sf_prefix *address, struct sf_error *error)
{
    struct sf_port_address *entry = sf_address_find(port, address);
    if (!entry)
        return sf_fail(error, "%s has no address %s", port->request.name,
                       sf_prefix_text(address).text);
    if (!sf_connected_change(sf_vrf_of(router, port), port, address, false, error))
        return false;
    sf_address_delete(port, entry);
    return true;
}
