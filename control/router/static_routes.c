#include "control/router/static_routes.h"

#include "control/route_files/address.h"
#include "control/router/addresses.h"

/* As in Linux, the longest route that has no gateway itself. Not a default route, which would take
 * in any mistyped gateway.
 * Cost: one get for each length that such routes have. */
static struct sf_interface *port_on_link(const struct sf_rib *rib, const struct sf_address *address)
{
    for (unsigned length = sf_family_bits(address->family); length > 0; length--) {
        if (rib->on_link_of_length[address->family == SF_IPV6][length] == 0)
            continue;
        struct sf_prefix prefix = sf_prefix_of(address, length);
        const struct sf_next_hop *route;
        for (unsigned i = 0; (route = sf_rib_route(rib, &prefix, i)); i++)
            if (sf_next_hop_is_on_link(route) && !sf_leads_to_deleted_port(route))
                return sf_next_hop_port(route, 0);
    }
    return NULL;
}

static struct sf_interface *
port_of_gateway(const struct sf_rib *rib, const struct sf_address *gateway, struct sf_error *error)
{
    const struct sf_vrf *vrf = rib->vrf;
    struct sf_interface *port =
        sf_address_is_link_local(gateway) ? NULL : port_on_link(rib, gateway);
    if (!port)
        sf_error_set_as(
            error, SF_NOT_FOUND, "no port is known to reach the gateway %s; add `dev PORT`%s",
            sf_address_text(gateway).text,
            vrf->ports->offline ? ", or deal gateways over N ports with --spread N" : "");
    return port;
}

/* The VRF into whose table the route leads, or NULL. Linux writes that as `dev NAME`. */
static const char *next_vrf_of(const struct sf_rib *rib, const struct sf_route *route)
{
    if (route->kind != SF_ROUTE_UNICAST)
        return route->kind == SF_ROUTE_LOOKUP ? route->next_vrf : NULL;
    const struct sf_next_hops *next_hops = rib->next_hops;
    const struct sf_path *path = route->paths;
    return route->path_count == 1 && path->gateway.family == SF_NO_FAMILY &&
                   !next_hops->ports->on_demand && !sf_ports_find(next_hops->ports, path->port) &&
                   next_hops->find_vrf(next_hops->vrfs, path->port) >= 0
               ? path->port
               : NULL;
}

bool sf_next_hop_key_in(const struct sf_rib *rib, const struct sf_route *route,
                        enum sf_origin origin, struct sf_next_hop_key *key, struct sf_error *error)
{
    key->metric = route->metric;
    key->kind = route->kind;
    key->origin = origin;
    key->path_count = route->kind == SF_ROUTE_UNICAST ? route->path_count : 0;
    const char *next_vrf = next_vrf_of(rib, route);
    if (next_vrf) {
        sf_next_hop_key_look_up(key, next_vrf);
        return strcmp(next_vrf, rib->vrf->name) != 0 ||
               sf_fail(error, "the route to %s leads back into its own VRF",
                       sf_prefix_text(&route->prefix).text);
    }
    if (route->kind == SF_ROUTE_UNICAST && route->path_count == 0)
        return sf_fail(error, "the route to %s needs a port or a gateway",
                       sf_prefix_text(&route->prefix).text);

    for (unsigned i = 0; i < key->path_count; i++) {
        const struct sf_path *path = &route->paths[i];
        const struct sf_interface *port = *path->port
                                              ? sf_ports_named(rib->vrf->ports, path->port, error)
                                              : port_of_gateway(rib, &path->gateway, error);
        if (!port)
            return false;
        /* One path has nothing to be weighed against. */
        key->paths[i] = (struct sf_next_hop_path){
            port->number, key->path_count == 1 ? 1 : path->weight, path->gateway, 0};
    }
    return true;
}

bool sf_route_replace(struct sf_vrf *vrf, const struct sf_route *route, enum sf_origin origin,
                      struct sf_error *error)
{
    struct sf_next_hop_key key;
    if (!sf_next_hop_key_from_route(vrf, route, origin, &key, error) ||
        !sf_rib_set_key(vrf->rib, &route->prefix, &key, error))
        return false;
    vrf->route_changes++;
    return true;
}

bool sf_route_add(struct sf_vrf *vrf, const struct sf_route *route, enum sf_origin origin,
                  struct sf_error *error)
{
    if (!sf_rib_shed(vrf->rib, &route->prefix, error))
        return false;
    if (sf_rib_find(vrf->rib, &route->prefix, origin, &route->metric))
        return sf_fail_as(error, SF_EXISTS,
                          "%s has a route with metric %u already; `route replace` changes it",
                          sf_prefix_text(&route->prefix).text, route->metric);
    return sf_route_replace(vrf, route, origin, error);
}

bool sf_route_is_present(const struct sf_vrf *vrf, const struct sf_prefix *prefix,
                         const struct sf_next_hop_key *key)
{
    const struct sf_next_hop *route = sf_rib_find(vrf->rib, prefix, key->origin, &key->metric);
    return route && route->key.kind == key->kind && route->key.path_count == key->path_count &&
           memcmp(route->key.paths, key->paths,
                  sf_next_hop_key_size(key) - offsetof(struct sf_next_hop_key, paths)) == 0;
}

static bool agrees(const struct sf_next_hop *next_hop, const struct sf_route *pattern,
                   const char *next_vrf)
{
    const struct sf_next_hop_key *key = &next_hop->key;
    if ((pattern->has_metric && pattern->metric != key->metric) ||
        (pattern->kind != SF_ROUTE_UNICAST && pattern->kind != key->kind))
        return false;
    if (next_vrf)
        return key->kind == SF_ROUTE_LOOKUP && strcmp(next_vrf, key->next_vrf) == 0;
    if (pattern->kind != SF_ROUTE_UNICAST || pattern->path_count == 0)
        return true;

    bool same = pattern->path_count == key->path_count;
    for (unsigned i = 0; same && i < key->path_count; i++) {
        const struct sf_path *path = &pattern->paths[i];
        const char *port = sf_next_hop_port(next_hop, i)->request.name;
        same = (!*path->port || strcmp(path->port, port) == 0) &&
               (!path->gateway.family || sf_address_equal(&path->gateway, &key->paths[i].gateway));
    }
    return same;
}

struct sf_next_hop *sf_route_find(const struct sf_vrf *vrf, const struct sf_route *pattern,
                                  enum sf_origin origin)
{
    const char *next_vrf = next_vrf_of(vrf->rib, pattern);
    struct sf_next_hop *route;
    for (unsigned i = 0; (route = sf_rib_route(vrf->rib, &pattern->prefix, i)); i++)
        if (sf_origins_rank_alike(route->key.origin, origin) && agrees(route, pattern, next_vrf))
            break;
    return route;
}

bool sf_route_delete(struct sf_vrf *vrf, const struct sf_route *pattern, enum sf_origin origin,
                     struct sf_error *error)
{
    /* So that it does what it will do when the saved state is redone, with the port long gone. */
    if (!sf_rib_shed(vrf->rib, &pattern->prefix, error))
        return false;
    struct sf_next_hop *route = sf_route_find(vrf, pattern, origin);
    if (route) {
        bool removed = sf_rib_remove(vrf->rib, &pattern->prefix, route, error);
        vrf->route_changes += removed;
        return removed;
    }

    struct sf_short_text prefix = sf_prefix_text(&pattern->prefix);
    const struct sf_next_hop *best = sf_rib_route(vrf->rib, &pattern->prefix, 0);
    if (!best)
        return sf_fail_as(error, SF_NOT_FOUND, "there is no route to %s", prefix.text);
    if (sf_rib_find(vrf->rib, &pattern->prefix, origin, NULL))
        return sf_fail_as(error, SF_NOT_FOUND, "no route to %s has that next hop and metric",
                          prefix.text);
    return sf_fail_as(error, SF_IN_USE, "the route to %s comes from %s; remove it there",
                      prefix.text,
                      best->key.origin == SF_FROM_ADDRESS ? "a port's address" : "the kernel");
}
