#include "control/router/connected.h"

#include <assert.h>

#include "control/router/addresses.h"

struct implied_route {
    struct sf_prefix prefix;
    enum sf_route_kind kind;
    uint32_t metric;
};

struct implied_routes {
    unsigned count;
    struct implied_route list[3];
};

/* Ports may share an address or a network, so a route's metric is its port's serial. Either of
 * `local` and `network` may be NULL. */
static struct implied_routes implied_by(const struct sf_interface *port,
                                        const struct sf_address *local,
                                        const struct sf_prefix *network)
{
    struct implied_routes routes = {0};
    if (local && local->family != SF_NO_FAMILY && !sf_address_is_link_local(local))
        routes.list[routes.count++] = (struct implied_route){
            {*local, sf_family_bits(local->family)}, SF_ROUTE_LOCAL, port->serial};
    if (!network || network->length == 0 || sf_address_is_link_local(&network->address))
        return routes;

    routes.list[routes.count++] = (struct implied_route){*network, SF_ROUTE_UNICAST, port->serial};
    /* Nested networks can share their first or last address. This metric keeps their routes
     * apart, and below that of any port's own address. */
    uint32_t metric = (1U << 31) + port->number * 128 + network->length;
    if (sf_network_has_anycast(network))
        routes.list[routes.count++] =
            (struct implied_route){{network->address, 128}, SF_ROUTE_LOCAL, metric};
    if (network->address.family == SF_IPV4 && network->length < 31) { /* RFC 3021 */
        rte_be32_t last =
            sf_load32(network->address.bytes) | rte_cpu_to_be_32(UINT32_MAX >> network->length);
        routes.list[routes.count++] = (struct implied_route){
            {sf_address_from(SF_IPV4, &last), 32}, SF_ROUTE_BROADCAST, metric};
    }
    return routes;
}

/* Of length 0 for an address that has none. */
static struct sf_prefix network_around(const struct sf_prefix *address)
{
    return address->length < sf_family_bits(address->address.family) ? sf_network_of(address)
                                                                     : (struct sf_prefix){0};
}

static bool has_virtual_network(const struct sf_interface *port, const struct sf_prefix *network)
{
    const struct sf_virtual_address *each;
    LIST_FOREACH(each, &port->virtual_addresses, in_port)
        if (memcmp(&each->network, network, sizeof(*network)) == 0)
            return true;
    return false;
}

static bool change_route(struct sf_rib *rib, const struct sf_interface *port,
                         const struct implied_route *route, bool present, struct sf_error *error)
{
    struct sf_next_hop_key key = {
        .metric = route->metric,
        .kind = route->kind,
        .origin = SF_FROM_ADDRESS,
        .path_count = 1,
        .paths = {{.port = port->number, .weight = 1}},
    };
    if (present)
        return sf_rib_set_key(rib, &route->prefix, &key, error);
    struct sf_next_hop *next_hop = sf_rib_find(rib, &route->prefix, SF_FROM_ADDRESS, &key.metric);
    return !next_hop || sf_rib_remove(rib, &route->prefix, next_hop, error);
}

static bool change_routes(struct sf_vrf *vrf, const struct sf_interface *port,
                          struct implied_routes routes, bool present, struct sf_error *error)
{
    assert(routes.count <= RTE_DIM(routes.list));
    unsigned done = 0;
    while (done < routes.count && change_route(vrf->rib, port, &routes.list[done], present, error))
        done++;
    if (done == routes.count)
        return true;
    struct sf_error ignored;
    while (done-- > 0)
        change_route(vrf->rib, port, &routes.list[done], !present, &ignored);
    return false;
}

bool sf_connected_change(struct sf_vrf *vrf, const struct sf_interface *port,
                         const struct sf_prefix *address, bool present, struct sf_error *error)
{
    struct sf_prefix network = network_around(address);
    bool shares_local = sf_port_has_virtual_address(port, &address->address);
    bool shares_network =
        sf_address_set_sibling(&port->address_set, address) || has_virtual_network(port, &network);
    return change_routes(
        vrf, port,
        implied_by(port, shares_local ? NULL : &address->address, shares_network ? NULL : &network),
        present, error);
}

bool sf_connected_change_virtual(struct sf_vrf *vrf, const struct sf_interface *port,
                                 const struct sf_virtual_address *address, bool present,
                                 struct sf_error *error)
{
    const struct sf_prefix *network = &address->network;
    bool shares_local = sf_port_is_destination(port, &address->local);
    bool shares_network =
        sf_address_set_in(&port->address_set, network) || has_virtual_network(port, network);
    return change_routes(
        vrf, port,
        implied_by(port, shares_local ? NULL : &address->local, shares_network ? NULL : network),
        present, error);
}

/* These two go on after a failure, so that they can also undo. */
static bool change_each(struct sf_vrf *vrf, const struct sf_interface *port,
                        struct implied_routes routes, bool present, struct sf_error *error)
{
    bool changed = true;
    for (unsigned i = 0; i < routes.count; i++)
        changed &= change_route(vrf->rib, port, &routes.list[i], present, error);
    return changed;
}

static bool change_all(struct sf_vrf *vrf, const struct sf_interface *port, bool present,
                       struct sf_error *error)
{
    bool changed = true;
    for (unsigned i = 0; i < port->address_count; i++) {
        const struct sf_prefix *own = &port->addresses[i].prefix;
        struct sf_prefix network = network_around(own);
        changed &=
            change_each(vrf, port, implied_by(port, &own->address, &network), present, error);
    }
    const struct sf_virtual_address *each;
    LIST_FOREACH(each, &port->virtual_addresses, in_port)
        changed &=
            change_each(vrf, port, implied_by(port, &each->local, &each->network), present, error);
    return changed;
}

bool sf_connected_move(struct sf_vrf *from, struct sf_vrf *to, const struct sf_interface *port,
                       struct sf_error *error)
{
    if (change_all(to, port, true, error) && change_all(from, port, false, error))
        return true;
    struct sf_error ignored;
    change_all(from, port, true, &ignored);
    change_all(to, port, false, &ignored);
    return false;
}
