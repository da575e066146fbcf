#include "control/route_files/resolve.h"

#include <sys/param.h>

#include "control/route_files/address.h"

#define MAX_DEPTH 16

enum progress {
    UNTRIED,
    UNDER_WAY,
    SETTLED,
};

struct resolver {
    struct sf_collection *collection;
    struct sf_sink *sink;
    struct sf_error *error;
    unsigned depth;
    bool left_out_path; /* for its gateway's VRF, since this was last cleared */
};

static bool resolve(struct resolver *resolver, const struct sf_destination *destination,
                    const struct sf_collected_route *written, struct sf_route *route);

/* Its ports are all shut down. */
static bool is_dead(const struct sf_route *route)
{
    return route->kind == SF_ROUTE_UNICAST && route->path_count == 0;
}

/* Leaves the destination's best living route, if any, in `resolved`. */
static bool settle(struct resolver *resolver, struct sf_destination *destination)
{
    if (destination->progress != UNTRIED)
        return true;
    if (++resolver->depth > MAX_DEPTH)
        return sf_fail(resolver->error, "the gateway is behind more than %d others", MAX_DEPTH);
    destination->progress = UNDER_WAY;
    struct sf_route route;
    for (const struct sf_collected_route *each = destination->routes;
         each && !destination->resolved; each = each->next)
        if (!resolve(resolver, destination, each, &route) ||
            (!is_dead(&route) &&
             !(destination->resolved = sf_collected_pack(&route, each->line, resolver->error))))
            return false;
    destination->progress = SETTLED;
    resolver->depth--;
    return true;
}

/* A file that names none of the router's networks cannot show that a gateway is not on one. */
static bool may_lead_to_gateways(const struct sf_collection *collection,
                                 const struct sf_collected_route *route)
{
    return route && (collection->of_linux ? route->path_count && !route->paths[0].gateway.family
                                          : collection->has_attached);
}

/* For a gateway that the file shows no way to. Its network may just be missing from the file. */
static bool leave_unresolved(struct resolver *resolver, const struct sf_path *path,
                             struct sf_route *route)
{
    const struct sf_interfaces *interfaces = &resolver->collection->interfaces;
    if (path->only_attached && interfaces->first_address &&
        !resolver->sink->caveats.count[SF_UNKNOWN_NETWORK])
        return true;
    /* Passed on with no port, it would be looked for in the wrong VRF. */
    if (path->gateway_table && !resolver->sink->reading.spread) {
        resolver->left_out_path = true;
        return true;
    }
    struct sf_path bare = {.gateway = path->gateway, .weight = path->weight};
    return sf_route_add_path(route, &bare, resolver->error);
}

static bool follow(struct resolver *resolver, const struct sf_collected_route *way,
                   const struct sf_path *path, struct sf_route *route)
{
    if (way->kind == SF_ROUTE_LOCAL) /* no router installs a path to itself */
        return true;
    if (way->kind == SF_ROUTE_LOOKUP)
        return sf_fail(resolver->error, "the gateway %s is in another VRF; name its port",
                       sf_address_text(&path->gateway).text);
    if (way->kind != SF_ROUTE_UNICAST)
        return sf_route_set_kind(route, way->kind, resolver->error);
    for (unsigned i = 0; i < way->path_count; i++) {
        struct sf_path found = way->paths[i];
        if (!found.port[0] && path->gateway_table)
            return leave_unresolved(resolver, path, route);
        if (found.gateway.family == SF_NO_FAMILY)
            found.gateway = path->gateway;
        found.weight = MIN((unsigned)found.weight * path->weight, SF_MAX_WEIGHT);
        if (!sf_route_add_path(route, &found, resolver->error))
            return false;
    }
    return true;
}

/* Adds to the route the paths that lead to this one's gateway. */
static bool resolve_gateway(struct resolver *resolver, const struct sf_path *path,
                            struct sf_route *route)
{
    const struct sf_collection *collection = resolver->collection;
    const struct sf_address *gateway = &path->gateway;
    const char *table =
        path->gateway_table ? collection->gateway_tables[path->gateway_table - 1] : route->table;
    bool is_ipv6 = gateway->family == SF_IPV6, behind_dead_port = false;
    if (is_ipv6 && !sf_address_is_routable(gateway)) { /* every port has fe80::/64 */
        struct sf_path anywhere = *path;
        anywhere.only_attached = false;
        return leave_unresolved(resolver, &anywhere, route);
    }

    for (unsigned length = sf_family_bits(gateway->family); length > 0; length--) {
        if (!collection->has_length[is_ipv6][length])
            continue;
        struct sf_prefix prefix = sf_prefix_of(gateway, length);
        struct sf_destination *found = sf_collection_find(collection, table, &prefix);
        if (!found || !may_lead_to_gateways(collection, found->routes) ||
            (path->only_attached && found->routes->metric != 0))
            continue;
        if (!settle(resolver, found))
            return false;
        if (found->resolved)
            return follow(resolver, found->resolved, path, route);
        behind_dead_port |= found->progress == SETTLED;
    }
    return behind_dead_port || leave_unresolved(resolver, path, route);
}

static bool resolve(struct resolver *resolver, const struct sf_destination *destination,
                    const struct sf_collected_route *written, struct sf_route *route)
{
    sf_collected_unpack(destination, written, route);
    route->path_count = 0;
    for (unsigned i = 0; i < written->path_count; i++) {
        const struct sf_path *path = &written->paths[i];
        if (!path->port[0]
                ? !resolve_gateway(resolver, path, route)
                : !sf_interfaces_is_down(&resolver->collection->interfaces, path->port) &&
                      !sf_route_add_path(route, path, resolver->error))
            return false;
    }
    if (route->path_count == 1)
        route->paths[0].weight = 1;
    return true;
}

/* Of several routes with one metric, the first that lives is in force. */
static bool pass_on(struct resolver *resolver, const struct sf_destination *destination)
{
    struct sf_sink *sink = resolver->sink;
    const struct sf_collected_route *last = NULL;
    struct sf_route route;
    for (const struct sf_collected_route *each = destination->routes; each; each = each->next) {
        if (last && last->metric == each->metric)
            continue;
        resolver->left_out_path = false;
        if (!resolve(resolver, destination, each, &route))
            return sf_sink_fail_at(sink, each->line, resolver->error);
        if (resolver->left_out_path)
            sf_caveats_add(&sink->caveats, SF_UNSEEN_GATEWAY, each->line);
        if (is_dead(&route))
            sink->unused += !resolver->left_out_path;
        else if (sf_sink_put(sink, SF_SET, &route, each->line, resolver->error))
            last = each;
        else
            return false;
    }
    return true;
}

bool sf_resolve_collection(struct sf_collection *collection, struct sf_sink *sink,
                           struct sf_error *error)
{
    for (const struct sf_configured_address *each = collection->interfaces.first_address; each;
         each = each->next) {
        const struct sf_configured_interface *interface = each->interface;
        if (each->is_removed)
            continue;
        /* An interface of a table that is left out may still lead to another table's gateway. */
        if (!sf_collection_add_address(collection, &each->address, interface->name,
                                       interface->table, each->line, error) &&
            sf_sink_takes(sink, interface->table))
            return sf_sink_fail_at(sink, each->line, error);
    }

    struct resolver resolver = {collection, sink, .error = error};
    for (const struct sf_destination *each = collection->first; each; each = each->next_in_file)
        if (sf_sink_takes(sink, each->table) && !pass_on(&resolver, each))
            return false;
    return true;
}
