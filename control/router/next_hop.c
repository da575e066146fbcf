#include "control/router/next_hop.h"

#include <search.h>
#include <stdlib.h>

#include "control/router/addresses.h"
#include "control/routes/address.h"
#include "tables/random.h"

static_assert(sizeof(struct sf_next_hop_path) == 22, "a path has no padding");
static_assert(SF_MAX_PATHS <= 64, "a worker keeps a group's living paths in one word");

static int compare_keys(const void *left, const void *right)
{
    const struct sf_next_hop_key *a = left, *b = right;
    int order = memcmp(a, b, offsetof(struct sf_next_hop_key, paths));
    return order ? order : memcmp(a->paths, b->paths, a->path_count * sizeof(a->paths[0]));
}

/* The lowest, since tables store small numbers in less memory. */
static bool find_free_hop(struct sf_router *router, uint16_t *hop, struct sf_error *error)
{
    for (unsigned attempt = 0; attempt < 2; attempt++) {
        while (router->lowest_free_hop <= SF_MAX_HOP && router->next_hops[router->lowest_free_hop])
            router->lowest_free_hop++;
        if (router->lowest_free_hop <= SF_MAX_HOP) {
            *hop = router->lowest_free_hop;
            return true;
        }
        if (!sf_router_settle(router, error))
            return false;
    }
    return sf_fail(error, "more than %d different next hops (each metric counts apart)",
                   SF_MAX_HOP);
}

static bool connect_path(struct sf_next_hop *next_hop, unsigned index,
                         _Atomic sf_adjacency *adjacency, struct sf_error *error)
{
    const struct sf_next_hop_path *path = &next_hop->key.paths[index];
    if (path->gateway.family == SF_NO_FAMILY) {
        sf_adjacency_publish(adjacency, sf_adjacency_make(SF_ACTION_ON_LINK, path->port, 0));
        return true;
    }
    struct sf_neighbor *gateway =
        sf_neighbor_get(next_hop->router->ports[path->port], &path->gateway, error);
    if (!gateway)
        return false;
    next_hop->watches[index].adjacency = adjacency;
    sf_neighbor_watch(gateway, &next_hop->watches[index]);
    return true;
}

static bool connect_group(struct sf_next_hop *next_hop, _Atomic sf_adjacency *adjacency,
                          struct sf_error *error)
{
    const struct sf_next_hop_key *key = &next_hop->key;
    struct sf_group *group = calloc(1, sizeof(*group) + key->path_count * sizeof(group->paths[0]));
    if (!group)
        return sf_fail_memory(error);
    next_hop->group = group;
    group->count = key->path_count;
    for (unsigned i = 0; i < key->path_count; i++) {
        const uint8_t *gateway = key->paths[i].gateway.bytes;
        group->salt = sf_mix(group->salt ^ sf_load64(gateway)) ^ sf_load64(gateway + 8);
        group->paths[i].weight = key->paths[i].weight;
        if (!connect_path(next_hop, i, &group->paths[i].adjacency, error))
            return false;
    }
    /* Linux gives a process no address past 47 bits unless it asks for one. */
    sf_adjacency_publish(adjacency, sf_adjacency_make(SF_ACTION_BALANCE, 0, (uintptr_t)group));
    return true;
}

static bool connect_paths(struct sf_next_hop *next_hop, struct sf_error *error)
{
    static const enum sf_action actions[] = {
        [SF_ROUTE_BLACKHOLE] = SF_ACTION_BLACKHOLE, [SF_ROUTE_UNREACHABLE] = SF_ACTION_UNREACHABLE,
        [SF_ROUTE_PROHIBIT] = SF_ACTION_PROHIBIT,   [SF_ROUTE_LOCAL] = SF_ACTION_LOCAL,
        [SF_ROUTE_BROADCAST] = SF_ACTION_BROADCAST,
    };
    _Atomic sf_adjacency *adjacency = &next_hop->router->forwarding->hops[next_hop->hop];
    if (next_hop->key.kind != SF_ROUTE_UNICAST) {
        sf_adjacency_publish(adjacency, sf_adjacency_make(actions[next_hop->key.kind], 0, 0));
        return true;
    }
    return next_hop->key.path_count == 1 ? connect_path(next_hop, 0, adjacency, error)
                                         : connect_group(next_hop, adjacency, error);
}

static void release(struct sf_retired *retired)
{
    struct sf_next_hop *next_hop = container_of(retired, struct sf_next_hop, retired);
    struct sf_router *router = next_hop->router;
    router->next_hops[next_hop->hop] = NULL;
    router->lowest_free_hop = RTE_MIN(router->lowest_free_hop, (unsigned)next_hop->hop);
    free(next_hop->group);
    free(next_hop);
}

void sf_next_hop_put(struct sf_next_hop *next_hop)
{
    if (--next_hop->references > 0)
        return;
    struct sf_router *router = next_hop->router;
    for (unsigned i = 0; i < next_hop->key.path_count; i++)
        if (next_hop->watches[i].neighbor)
            sf_neighbor_unwatch(&next_hop->watches[i]);
    tdelete(next_hop, &router->next_hops_by_content, compare_keys);
    router->next_hop_count--;
    sf_reclaimer_retire(router->engine->reclaimer, &next_hop->retired, sizeof(*next_hop), release);
}

static struct sf_next_hop *create(struct sf_router *router, const struct sf_next_hop_key *key,
                                  struct sf_error *error)
{
    uint16_t hop;
    if (!find_free_hop(router, &hop, error))
        return NULL;
    struct sf_next_hop *next_hop =
        calloc(1, sizeof(*next_hop) + key->path_count * sizeof(next_hop->watches[0]));
    if (!next_hop) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    memcpy(&next_hop->key, key,
           offsetof(struct sf_next_hop_key, paths) + key->path_count * sizeof(key->paths[0]));
    next_hop->router = router;
    next_hop->hop = hop;
    next_hop->references = 1;
    router->next_hops[hop] = next_hop;
    router->next_hop_count++;

    bool indexed =
        tsearch(next_hop, &router->next_hops_by_content, compare_keys) || sf_fail_memory(error);
    if (indexed && connect_paths(next_hop, error))
        return next_hop;
    sf_next_hop_put(next_hop);
    return NULL;
}

struct sf_next_hop *sf_next_hop_get(struct sf_router *router, const struct sf_next_hop_key *key,
                                    struct sf_error *error)
{
    struct sf_next_hop *const *node = tfind(key, &router->next_hops_by_content, compare_keys);
    if (!node)
        return create(router, key, error);
    (*node)->references++;
    return *node;
}

static struct sf_interface *port_of_gateway(const struct sf_router *router,
                                            const struct sf_address *gateway,
                                            struct sf_error *error)
{
    struct sf_interface *port, *best = NULL;
    unsigned best_length = 0;
    TAILQ_FOREACH(port, &router->port_list, in_router) {
        for (unsigned i = 0; i < port->address_count; i++) {
            const struct sf_prefix *own = &port->addresses[i].prefix;
            struct sf_prefix network = sf_prefix_of(&own->address, own->length);
            if (own->length > best_length && sf_prefix_contains(&network, gateway)) {
                best = port;
                best_length = own->length;
            }
        }
    }
    if (best && !sf_address_is_link_local(gateway))
        return best;
    sf_error_set(error, "no port is known to reach the gateway %s; add `dev PORT`%s",
                 sf_address_text(gateway).text,
                 router->offline ? ", or deal gateways over N ports with --spread N" : "");
    return NULL;
}

bool sf_next_hop_key_from_route(struct sf_router *router, const struct sf_route *route,
                                enum sf_origin origin, struct sf_next_hop_key *key,
                                struct sf_error *error)
{
    key->metric = route->metric;
    key->kind = route->kind;
    key->origin = origin;
    key->path_count = route->kind == SF_ROUTE_UNICAST ? route->path_count : 0;
    if (route->kind == SF_ROUTE_UNICAST && route->path_count == 0)
        return sf_fail(error, "the route to %s needs a port or a gateway",
                       sf_prefix_text(&route->prefix).text);

    for (unsigned i = 0; i < key->path_count; i++) {
        const struct sf_path *path = &route->paths[i];
        const struct sf_interface *port = *path->port
                                              ? sf_interface_named(router, path->port, error)
                                              : port_of_gateway(router, &path->gateway, error);
        if (!port)
            return false;
        /* One path has nothing to be weighed against. */
        key->paths[i] = (struct sf_next_hop_path){
            port->number, key->path_count == 1 ? 1 : path->weight, path->gateway, 0};
    }
    return true;
}

void sf_next_hop_describe(const struct sf_next_hop *next_hop, struct sf_route *route)
{
    const struct sf_next_hop_key *key = &next_hop->key;
    route->kind = key->kind;
    route->metric = key->origin == SF_FROM_ADDRESS ? 0 : key->metric;
    route->has_metric = route->metric != 0;
    route->path_count = key->path_count;
    for (unsigned i = 0; i < key->path_count; i++) {
        const struct sf_interface *port = next_hop->router->ports[key->paths[i].port];
        memcpy(route->paths[i].port, port->request.name, SF_PORT_NAME_SIZE);
        route->paths[i].gateway = key->paths[i].gateway;
        route->paths[i].weight = key->paths[i].weight;
    }
}
