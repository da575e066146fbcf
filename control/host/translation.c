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
static void translate_paths(const struct sf_model *model, const struct sf_kernel_route *route,
                            struct sf_next_hop_key *key)
{
    for (unsigned i = 0; i < route->path_count; i++) {
        const struct sf_kernel_path *path = &route->paths[i];
        const struct sf_interface *port = sf_model_port(model, path->interface);
        if (port && (path->gateway.family == SF_NO_FAMILY || sf_address_is_unicast(&path->gateway)))
            key->paths[key->path_count++] = (struct sf_next_hop_path){
                .port = port->number, .weight = path->weight, .gateway = path->gateway};
    }
    normalize(key);
}

/* A route to a VRF device leads into that VRF's table. NULL for any other. */
static const struct sf_vrf *next_vrf_of(const struct sf_model *model, const struct sf_vrfs *vrfs,
                                        const struct sf_kernel_route *route)
{
    const struct sf_fact *device =
        route->path_count == 1 && route->paths[0].gateway.family == SF_NO_FAMILY
            ? sf_model_link(model, route->paths[0].interface)
            : NULL;
    return device && device->link.vrf_table ? sf_translate_vrf(vrfs, &device->link) : NULL;
}

/* Returns whether the router can use the route. */
static bool make_key(const struct sf_model *model, const struct sf_vrfs *vrfs,
                     const struct sf_kernel_route *route, struct sf_next_hop_key *key)
{
    memset(key, 0, KEY_HEADER_SIZE);
    key->metric = route->metric;
    key->origin = SF_FROM_KERNEL;
    /* Ports have connected routes of their own, and a router obeys no router advertisement. */
    if (route->protocol == RTPROT_KERNEL || route->protocol == RTPROT_RA)
        return false;
    switch (route->type) {
    case RTN_UNICAST: {
        key->kind = SF_ROUTE_UNICAST;
        translate_paths(model, route, key);
        const struct sf_vrf *next = key->path_count > 0 ? NULL : next_vrf_of(model, vrfs, route);
        if (next && next->table != route->table)
            sf_next_hop_key_look_up(key, next->name);
        return key->path_count > 0 || key->kind == SF_ROUTE_LOOKUP;
    }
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

void sf_translate(struct sf_model *model, const struct sf_vrfs *vrfs, struct sf_kernel_route *route,
                  struct sf_translation *translation)
{
    translation->name = (struct sf_route_name){route->prefix, route->metric};
    translation->is_foreign =
        route->is_selective || sf_address_is_link_local(&route->prefix.address);
    translation->is_unclear = route->object && !sf_model_expand(model, route);
    translation->is_usable =
        !translation->is_unclear && make_key(model, vrfs, route, &translation->key);
    translation->has_loose_paths =
        route->prefix.address.family == SF_IPV6 && route->type == RTN_UNICAST && !route->object;
    translation->is_multipath = route->is_multipath;
    translation->has_more_paths = route->has_more_paths;
    translation->omits_paths = !translation->is_usable || route->has_more_paths ||
                               translation->key.path_count < route->path_count;
}

const struct sf_vrf *sf_translate_vrf(const struct sf_vrfs *vrfs,
                                      const struct sf_kernel_link *device)
{
    const struct sf_vrf *vrf = sf_vrfs_following(vrfs, device->vrf_table);
    return vrf || !*device->name ? vrf : sf_vrfs_find(vrfs, device->name);
}

bool sf_same_route(const struct sf_next_hop_key *a, const struct sf_next_hop_key *b)
{
    if (!a || !b)
        return a == b;
    return memcmp(a, b, KEY_HEADER_SIZE) == 0 && memcmp(a, b, sf_next_hop_key_size(a)) == 0;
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
