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
    struct sf_error *error;
    unsigned depth;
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

static bool follow(struct resolver *resolver, const struct sf_collected_route *way,
                   const struct sf_path *path, struct sf_route *route)
{
    if (way->kind == SF_ROUTE_LOCAL)
        return sf_fail(resolver->error, "the gateway %s is the router's own address",
                       sf_address_text(&path->gateway).text);
    if (way->kind == SF_ROUTE_LOOKUP)
        return sf_fail(resolver->error, "the gateway %s is in another VRF; name its port",
                       sf_address_text(&path->gateway).text);
    if (way->kind != SF_ROUTE_UNICAST)
        return sf_route_set_kind(route, way->kind, resolver->error);
    for (unsigned i = 0; i < way->path_count; i++) {
        struct sf_path found = way->paths[i];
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
    bool is_ipv6 = gateway->family == SF_IPV6, behind_dead_port = false;
    if (is_ipv6 && !sf_address_is_routable(gateway)) /* every port has fe80::/64 */
        return sf_route_add_path(route, path, resolver->error);

    for (unsigned length = sf_family_bits(gateway->family); length > 0; length--) {
        if (!collection->has_length[is_ipv6][length])
            continue;
        struct sf_prefix prefix = sf_prefix_of(gateway, length);
        struct sf_destination *found = sf_collection_find(collection, route->table, &prefix);
        if (!found || !may_lead_to_gateways(collection, found->routes))
            continue;
        if (!settle(resolver, found))
            return false;
        if (found->resolved)
            return follow(resolver, found->resolved, path, route);
        behind_dead_port |= found->progress == SETTLED;
    }
    return behind_dead_port || sf_route_add_path(route, path, resolver->error);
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
static bool pass_on(struct resolver *resolver, const struct sf_destination *destination,
                    struct sf_sink *sink)
{
    const struct sf_collected_route *last = NULL;
    struct sf_route route;
    for (const struct sf_collected_route *each = destination->routes; each; each = each->next) {
        if (last && last->metric == each->metric)
            continue;
        if (!resolve(resolver, destination, each, &route))
            return sf_sink_fail_at(sink, each->line, resolver->error);
        if (is_dead(&route))
            sink->unused++;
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
        if (sf_sink_takes(sink, interface->table) &&
            !sf_collection_add_address(collection, &each->address, interface->name,
                                       interface->table, each->line, error))
            return sf_sink_fail_at(sink, each->line, error);
    }

    struct resolver resolver = {collection, .error = error};
    for (const struct sf_destination *each = collection->first; each; each = each->next_in_file)
        if (sf_sink_takes(sink, each->table) && !pass_on(&resolver, each, sink))
            return false;
    return true;
}
