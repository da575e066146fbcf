#include "control/host/translation.h"

#include <stdlib.h>

#include "control/router/addresses.h"

#define KEY_HEADER_SIZE offsetof(struct sf_next_hop_key, paths)

static int compare_paths(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct sf_next_hop_path));
}

/* One route has one spelling. A notice and a dump may list paths in different orders, and a single
 * path has nothing to be weighed against. */
static void normalize(struct sf_next_hop_key *key)
{
    if (key->path_count == 1)
        key->paths[0].weight = 1;
    else
        qsort(key->paths, key->path_count, sizeof(key->paths[0]), compare_paths);
}

/* Linux accepts gateways that no neighbour can be, such as ::ffff:192.0.2.1. */
static void translate_paths(const struct sf_translator *translator,
                            const struct sf_kernel_route *route, struct sf_next_hop_key *key)
{
    for (unsigned i = 0; i < route->path_count; i++) {
        const struct sf_kernel_path *path = &route->paths[i];
        const struct sf_interface *port = translator->port_of(translator->context, path->interface);
        if (port && (path->gateway.family == SF_NO_FAMILY || sf_address_is_unicast(&path->gateway)))
            key->paths[key->path_count++] = (struct sf_next_hop_path){
                .port = port->number, .weight = path->weight, .gateway = path->gateway};
    }
    normalize(key);
}

/* Returns whether the router can use the route. */
static bool make_key(const struct sf_translator *translator, const struct sf_kernel_route *route,
                     struct sf_next_hop_key *key)
{
    memset(key, 0, KEY_HEADER_SIZE);
    key->metric = route->metric;
    key->origin = SF_FROM_KERNEL;
    /* Ports have connected routes of their own, and a router obeys no router advertisement. */
    if (route->protocol == RTPROT_KERNEL || route->protocol == RTPROT_RA)
        return false;
    switch (route->type) {
    case RTN_UNICAST:
        key->kind = SF_ROUTE_UNICAST;
        translate_paths(translator, route, key);
        return key->path_count > 0;
    case RTN_BLACKHOLE:
        key->kind = SF_ROUTE_BLACKHOLE;
        return true;
    case RTN_UNREACHABLE:
        key->kind = SF_ROUTE_UNREACHABLE;
        return true;
    case RTN_PROHIBIT:
        key->kind = SF_ROUTE_PROHIBIT;
        return true;
    default:
        return false;
    }
}

void sf_translate(struct sf_translator *translator, struct sf_kernel_route *route,
                  struct sf_translation *translation)
{
    translation->name = (struct sf_route_name){route->prefix, route->metric};
    translation->is_foreign =
        route->is_selective || sf_address_is_link_local(&route->prefix.address);
    translation->is_unclear =
        route->object && route->path_count == 0 && !sf_objects_expand(&translator->objects, route);
    translation->is_usable =
        !translation->is_unclear && make_key(translator, route, &translation->key);
    translation->has_loose_paths =
        route->prefix.address.family == SF_IPV6 && route->type == RTN_UNICAST && !route->object;
    translation->is_multipath = route->is_multipath;
    translation->has_more_paths = route->has_more_paths;
    translation->omits_paths = !translation->is_usable || route->has_more_paths ||
                               translation->key.path_count < route->path_count;
}

bool sf_same_route(const struct sf_next_hop_key *a, const struct sf_next_hop_key *b)
{
    if (!a || !b)
        return a == b;
    return memcmp(a, b, KEY_HEADER_SIZE) == 0 &&
           memcmp(a->paths, b->paths, a->path_count * sizeof(a->paths[0])) == 0;
}

static bool has_path(const struct sf_next_hop_key *key, const struct sf_next_hop_path *path)
{
    for (unsigned i = 0; i < key->path_count; i++)
        if (key->paths[i].port == path->port &&
            sf_address_equal(&key->paths[i].gateway, &path->gateway))
            return true;
    return false;
}

struct sf_next_hop_key sf_without_paths(const struct sf_next_hop_key *key,
                                        const struct sf_next_hop_key *unwanted)
{
    struct sf_next_hop_key rest = {.metric = key->metric, .kind = key->kind, .origin = key->origin};
    for (unsigned i = 0; i < key->path_count; i++)
        if (!has_path(unwanted, &key->paths[i]))
            rest.paths[rest.path_count++] = key->paths[i];
    normalize(&rest);
    return rest;
}
