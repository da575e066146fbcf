#include "control/router/connected.h"

#include "control/router/addresses.h"

struct implied_route {
    struct sf_prefix prefix;
    enum sf_route_kind kind;
    uint32_t metric;
};

/* Another address of the port may imply the routes of its network too. */
static unsigned implied_routes(const struct sf_interface *port, const struct sf_prefix *address,
                               bool with_network, struct implied_route routes[3])
{
    if (sf_address_is_link_local(&address->address))
        return 0;
    unsigned bits = sf_family_bits(address->address.family), count = 0;
    routes[count++] = (struct implied_route){{address->address, bits}, SF_ROUTE_LOCAL, 0};
    if (address->length == bits || !with_network)
        return count;

    struct sf_prefix network = sf_network_of(address);
    routes[count++] = (struct implied_route){network, SF_ROUTE_UNICAST, 0};
    /* Nested networks can share their first or last address. This metric keeps their routes
     * apart, and below that of any port's own address. */
    uint32_t metric = port->number * 128 + address->length;
    if (sf_network_has_anycast(address))
        routes[count++] = (struct implied_route){{network.address, bits}, SF_ROUTE_LOCAL, metric};
    if (address->address.family == SF_IPV4 && address->length < 31) { /* RFC 3021 */
        rte_be32_t last =
            sf_load32(address->address.bytes) | rte_cpu_to_be_32(UINT32_MAX >> address->length);
        routes[count++] = (struct implied_route){
            {sf_address_from(SF_IPV4, &last), 32}, SF_ROUTE_BROADCAST, metric};
    }
    return count;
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

bool sf_connected_change(struct sf_vrf *vrf, const struct sf_interface *port,
                         const struct sf_prefix *address, bool present, struct sf_error *error)
{
    struct implied_route routes[3];
    bool is_alone = !sf_address_set_sibling(&port->address_set, address);
    unsigned count = implied_routes(port, address, is_alone, routes), done = 0;
    while (done < count && change_route(vrf->rib, port, &routes[done], present, error))
        done++;
    if (done < count) {
        struct sf_error ignored;
        while (done-- > 0)
            change_route(vrf->rib, port, &routes[done], !present, &ignored);
        return false;
    }
    return true;
}

/* Goes on after a failure, so that it can also undo. */
static bool change_all(struct sf_vrf *vrf, const struct sf_interface *port, bool present,
                       struct sf_error *error)
{
    bool changed = true;
    for (unsigned i = 0; i < port->address_count; i++) {
        struct implied_route routes[3];
        unsigned count = implied_routes(port, &port->addresses[i].prefix, true, routes);
        for (unsigned j = 0; j < count; j++)
            changed &= change_route(vrf->rib, port, &routes[j], present, error);
    }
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

struct sf_interface *sf_connected_port(const struct sf_vrf *vrf, const struct sf_address *address)
{
    static const uint32_t not_broadcast = 0;
    const struct sf_rib *rib = vrf->rib;
    for (unsigned length = sf_family_bits(address->family); length > 0; length--) {
        if (rib->implied_of_length[address->family == SF_IPV6][length] == 0)
            continue;
        struct sf_prefix network = sf_prefix_of(address, length);
        const struct sf_next_hop *route =
            sf_rib_find(rib, &network, SF_FROM_ADDRESS, &not_broadcast);
        if (route && !sf_leads_to_deleted_port(route))
            return sf_next_hop_port(route, 0);
    }
    return NULL;
}
