#include "control/router/addresses.h"

#include "control/router/rib.h"
#include "control/routes/address.h"
#include "dataplane/ipv4.h"
#include "dataplane/ipv6.h"

struct implied_route {
    struct sf_prefix prefix;
    enum sf_route_kind kind;
};

bool sf_address_is_link_local(const struct sf_address *address)
{
    return address->family == SF_IPV6 && sf_ipv6_is_link_local(address->bytes);
}

bool sf_address_is_unicast(const struct sf_address *address)
{
    if (address->family == SF_IPV4)
        return sf_ipv4_is_routable(address->bytes);
    return address->bytes[0] != 0xff && !sf_ipv6_stays_in_its_host(address->bytes);
}

static struct sf_prefix network_of(const struct sf_prefix *address)
{
    return sf_prefix_of(&address->address, address->length);
}

bool sf_port_has_address(const struct sf_interface *port, const struct sf_address *address)
{
    for (unsigned i = 0; i < port->address_count; i++)
        if (sf_address_equal(&port->addresses[i].prefix.address, address))
            return true;
    return sf_address_equal(&port->link_local, address);
}

static const struct sf_address *address_beside(const struct sf_interface *port,
                                               const struct sf_address *peer)
{
    for (unsigned i = 0; i < port->address_count; i++) {
        struct sf_prefix network = network_of(&port->addresses[i].prefix);
        if (sf_prefix_contains(&network, peer))
            return &port->addresses[i].prefix.address;
    }
    return sf_address_is_link_local(peer) ? &port->link_local : NULL;
}

bool sf_port_reaches(const struct sf_interface *port, const struct sf_address *address)
{
    return address_beside(port, address) != NULL;
}

static const struct sf_address *first_routable(const struct sf_interface *port, unsigned family)
{
    for (unsigned i = 0; i < port->address_count; i++) {
        const struct sf_address *address = &port->addresses[i].prefix.address;
        if (address->family == family && !sf_address_is_link_local(address))
            return address;
    }
    return NULL;
}

const struct sf_address *sf_source_address(const struct sf_interface *port,
                                           const struct sf_address *peer)
{
    const struct sf_address *source = address_beside(port, peer);
    if (!source)
        source = first_routable(port, peer->family);
    for (const struct sf_interface *other = TAILQ_FIRST(&port->router->port_list); other && !source;
         other = TAILQ_NEXT(other, in_router))
        source = first_routable(other, peer->family);
    return source || peer->family == SF_IPV4 ? source : &port->link_local;
}

static bool same_network(const struct sf_prefix *a, const struct sf_prefix *b)
{
    struct sf_prefix network = network_of(a);
    return a->length == b->length && sf_prefix_contains(&network, &b->address);
}

/* The routes that `address` alone implies: another address may already imply its network's. */
static unsigned implied_routes(const struct sf_interface *port, const struct sf_prefix *address,
                               struct implied_route routes[3])
{
    if (sf_address_is_link_local(&address->address))
        return 0;
    unsigned bits = sf_family_bits(address->address.family), count = 0;
    routes[count++] = (struct implied_route){{address->address, bits}, SF_ROUTE_LOCAL};

    for (unsigned i = 0; i < port->address_count; i++) {
        const struct sf_prefix *other = &port->addresses[i].prefix;
        if (same_network(other, address) && !sf_address_equal(&other->address, &address->address))
            return count;
    }
    if (address->length < bits)
        routes[count++] = (struct implied_route){network_of(address), SF_ROUTE_UNICAST};
    if (address->address.family == SF_IPV4 && address->length < 31) { /* RFC 3021 */
        rte_be32_t last =
            sf_load32(address->address.bytes) | rte_cpu_to_be_32(UINT32_MAX >> address->length);
        routes[count++] =
            (struct implied_route){{sf_address_from(SF_IPV4, &last), 32}, SF_ROUTE_BROADCAST};
    }
    return count;
}

static bool change_route(struct sf_interface *port, const struct implied_route *route, bool present,
                         struct sf_error *error)
{
    /* The metric keeps two ports' broadcast routes apart, and below any local one. */
    struct sf_next_hop_key key = {
        .metric = route->kind == SF_ROUTE_BROADCAST ? port->number + 1 : 0,
        .kind = route->kind,
        .origin = SF_FROM_ADDRESS,
        .path_count = 1,
        .paths = {{.port = port->number, .weight = 1}},
    };
    struct sf_rib *rib = port->router->rib;
    if (present)
        return sf_rib_set_key(rib, &route->prefix, &key, error);
    struct sf_next_hop *next_hop = sf_rib_find(rib, &route->prefix, SF_FROM_ADDRESS, &key.metric);
    return !next_hop || sf_rib_remove(rib, &route->prefix, next_hop, error);
}

static bool change_routes(struct sf_interface *port, const struct sf_prefix *address, bool present,
                          struct sf_error *error)
{
    struct implied_route routes[3];
    unsigned count = implied_routes(port, address, routes), done = 0;
    while (done < count && change_route(port, &routes[done], present, error))
        done++;
    if (done < count) {
        struct sf_error ignored;
        while (done-- > 0)
            change_route(port, &routes[done], !present, &ignored);
        return false;
    }
    if (port->twin)
        port->router->host->address_changed(port->router->host->context, port, address, present);
    return true;
}

static bool check_clash(const struct sf_interface *port, const struct sf_interface *other,
                        const struct sf_prefix *address, struct sf_error *error)
{
    if (other != port && sf_address_is_link_local(&address->address))
        return true;
    for (unsigned i = 0; i < other->address_count; i++) {
        const struct sf_prefix *taken = &other->addresses[i].prefix;
        if (sf_address_equal(&taken->address, &address->address) ||
            (other != port && same_network(taken, address)))
            return sf_fail(error, "%s has %s already", other->request.name,
                           sf_prefix_text(taken).text);
    }
    return true;
}

bool sf_address_add(struct sf_interface *port, const struct sf_prefix *address,
                    enum sf_origin origin, struct sf_error *error)
{
    if (!sf_address_is_unicast(&address->address) || address->length == 0)
        return sf_fail(error, "%s cannot be a port's address", sf_prefix_text(address).text);
    if (port->address_count == SF_MAX_PORT_ADDRESSES)
        return sf_fail(error, "a port can have %d addresses", SF_MAX_PORT_ADDRESSES);
    const struct sf_interface *other;
    TAILQ_FOREACH(other, &port->router->port_list, in_router)
        if (!check_clash(port, other, address, error))
            return false;

    if (!change_routes(port, address, true, error))
        return false;
    port->addresses[port->address_count++] = (struct sf_port_address){*address, origin};
    return true;
}

bool sf_address_delete(struct sf_interface *port, const struct sf_prefix *address,
                       struct sf_error *error)
{
    for (unsigned i = 0; i < port->address_count; i++) {
        struct sf_port_address *entry = &port->addresses[i];
        if (memcmp(&entry->prefix, address, sizeof(*address)) != 0)
            continue;
        if (!change_routes(port, address, false, error))
            return false;
        sf_router_note_erasure(port->router, entry->origin, "addr del %s dev %s",
                               sf_prefix_text(address).text, port->request.name);
        memmove(entry, entry + 1, (--port->address_count - i) * sizeof(*entry));
        return true;
    }
    return sf_fail(error, "%s has no address %s", port->request.name, sf_prefix_text(address).text);
}
