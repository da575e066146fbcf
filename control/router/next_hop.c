#include "control/router/next_hop.h"

#include <search.h>
#include <stdlib.h>

#include "control/publish/publish.h"
#include "tables/random.h"

/* A start may hold the gateways of the file and those of the saved state at once. */
#define MOST_GATEWAYS (SF_MAX_NEIGHBORS / 2)

static_assert(sizeof(struct sf_next_hop_path) == 22, "a path has no padding");
static_assert(SF_MAX_PATHS <= SF_MAX_GROUP_PATHS, "a group has room for every path");

void sf_next_hops_init(struct sf_next_hops *table, struct sf_ports *ports,
                       struct sf_neighbors *neighbors)
{
    table->engine = ports->engine;
    table->ports = ports;
    table->neighbors = neighbors;
}

void sf_next_hop_set_chore(struct sf_next_hop *next_hop, enum sf_chore chore,
                           struct sf_chores *chores)
{
    if (next_hop->chore != SF_NO_CHORE)
        LIST_REMOVE(next_hop, in_chores);
    if (chore != SF_NO_CHORE)
        LIST_INSERT_HEAD(chores, next_hop, in_chores);
    next_hop->chore = chore;
}

static enum sf_health health_of(const struct sf_next_hop *next_hop, unsigned path)
{
    const struct sf_neighbor *gateway = next_hop->ties[path].watch.neighbor;
    if (!sf_port_is_up(sf_next_hop_port(next_hop, path)->shared))
        return SF_LINK_DOWN;
    return gateway && gateway->failed ? SF_GATEWAY_FAILED : SF_USABLE;
}

static void choose_paths(struct sf_next_hop *next_hop)
{
    uint64_t with_health[SF_USABLE + 1] = {0};
    next_hop->health = SF_LINK_DOWN;
    for (unsigned i = 0; i < next_hop->key.path_count; i++) {
        enum sf_health health = health_of(next_hop, i);
        with_health[health] |= UINT64_C(1) << i;
        next_hop->health = RTE_MAX(next_hop->health, health);
    }
    next_hop->paths_in_use = with_health[next_hop->health];
}

/* The path itself if it is in use, and otherwise the next that is. */
static unsigned stand_in(uint64_t in_use, unsigned path)
{
    return in_use >> path ? path + __builtin_ctzll(in_use >> path)
                          : (unsigned)__builtin_ctzll(in_use);
}

static sf_adjacency adjacency_of(const struct sf_next_hop *next_hop, unsigned path)
{
    path = stand_in(next_hop->paths_in_use, path);
    const struct sf_neighbor *gateway = next_hop->ties[path].watch.neighbor;
    return gateway ? sf_neighbor_adjacency(gateway)
                   : sf_adjacency_make(SF_ACTION_ON_LINK, next_hop->key.paths[path].port, 0);
}

void sf_next_hop_review(struct sf_next_hop *next_hop)
{
    static const enum sf_action actions[] = {
        [SF_ROUTE_BLACKHOLE] = SF_ACTION_BLACKHOLE, [SF_ROUTE_UNREACHABLE] = SF_ACTION_UNREACHABLE,
        [SF_ROUTE_PROHIBIT] = SF_ACTION_PROHIBIT,   [SF_ROUTE_LOCAL] = SF_ACTION_LOCAL,
        [SF_ROUTE_BROADCAST] = SF_ACTION_BROADCAST,
    };
    struct sf_group *group = next_hop->group;
    if (next_hop->key.kind == SF_ROUTE_UNICAST) {
        choose_paths(next_hop);
        for (unsigned i = 0; group && i < next_hop->key.path_count; i++)
            sf_publish_group_path(group, i, adjacency_of(next_hop, i));
        /* A group's address fits: Linux gives out none past 47 bits unless it is asked to. */
        next_hop->adjacency = group ? sf_adjacency_make(SF_ACTION_BALANCE, 0, (uintptr_t)group)
                                    : adjacency_of(next_hop, 0);
    } else if (next_hop->key.kind == SF_ROUTE_LOOKUP) {
        bool has_vrf = next_hop->next_vrf >= 0;
        next_hop->health = has_vrf ? SF_USABLE : SF_LINK_DOWN;
        next_hop->adjacency = has_vrf ? sf_adjacency_make(SF_ACTION_LOOK_UP, 0, next_hop->next_vrf)
                                      : sf_adjacency_make(SF_ACTION_UNREACHABLE, 0, 0);
    } else {
        next_hop->adjacency = sf_adjacency_make(actions[next_hop->key.kind], 0, 0);
    }
}

static int compare_keys(const void *left, const void *right)
{
    const struct sf_next_hop_key *a = left, *b = right;
    int order = memcmp(a, b, offsetof(struct sf_next_hop_key, paths));
    return order ? order : memcmp(a, b, sf_next_hop_key_size(a));
}

static bool tie_path(struct sf_next_hop *next_hop, unsigned index, struct sf_error *error)
{
    const struct sf_next_hop_path *path = &next_hop->key.paths[index];
    struct sf_path_ties *ties = &next_hop->ties[index];
    ties->next_hop = next_hop;
    LIST_INSERT_HEAD(&next_hop->table->by_port[path->port], ties, in_port);
    if (path->gateway.family == SF_NO_FAMILY)
        return true;
    struct sf_neighbor *gateway = sf_neighbor_get(
        next_hop->table->neighbors, sf_next_hop_port(next_hop, index), &path->gateway, error);
    if (!gateway)
        return false;
    struct sf_next_hops *table = next_hop->table;
    bool is_new = !sf_neighbor_is_gateway(gateway);
    table->gateway_count += is_new;
    sf_neighbor_watch(gateway, &ties->watch);
    return !is_new || table->gateway_count <= MOST_GATEWAYS || table->restoring ||
           sf_fail_as(error, SF_OVER_LIMIT, "more than %d gateways", MOST_GATEWAYS);
}

static void untie_path(struct sf_path_ties *ties)
{
    if (ties->next_hop)
        LIST_REMOVE(ties, in_port);
    const struct sf_neighbor *gateway = ties->watch.neighbor;
    if (!gateway)
        return;
    sf_neighbor_unwatch(&ties->watch); /* which frees it only after a grace period */
    ties->next_hop->table->gateway_count -= !sf_neighbor_is_gateway(gateway);
}

/* A path is known by its gateway and its port's name, which outlast its route and a restart. */
static struct sf_group_member as_member(const struct sf_next_hop_path *path, const char *port_name)
{
    uint64_t identity = sf_mix(sf_load64(path->gateway.bytes)) ^ sf_load64(path->gateway.bytes + 8);
    for (; *port_name; port_name++)
        identity = sf_mix(identity) + (uint8_t)*port_name;
    return (struct sf_group_member){identity, path->weight};
}

static bool make_group(struct sf_next_hop *next_hop, struct sf_error *error)
{
    const struct sf_next_hop_key *key = &next_hop->key;
    struct sf_group_member members[SF_MAX_PATHS];
    for (unsigned i = 0; i < key->path_count; i++) {
        members[i] = as_member(&key->paths[i], sf_next_hop_port(next_hop, i)->request.name);
        /* A path that is named twice gets two shares, so it must not draw alike both times. */
        for (unsigned earlier = 0; earlier < i; earlier++)
            members[i].identity += members[i].identity == members[earlier].identity;
    }
    next_hop->group = sf_group_create(members, key->path_count);
    if (!next_hop->group)
        return sf_fail_memory(error);
    sf_next_hop_review(next_hop);
    sf_group_deal(next_hop->group, next_hop->paths_in_use);
    return true;
}

static bool connect_paths(struct sf_next_hop *next_hop, struct sf_error *error)
{
    for (unsigned i = 0; i < next_hop->key.path_count; i++)
        if (!tie_path(next_hop, i, error))
            return false;
    if (next_hop->key.path_count > 1)
        return make_group(next_hop, error);
    sf_next_hop_review(next_hop);
    return true;
}

static void release(struct sf_retired *retired)
{
    struct sf_next_hop *next_hop = container_of(retired, struct sf_next_hop, retired);
    free(next_hop->group);
    free(next_hop);
}

void sf_next_hop_put(struct sf_next_hop *next_hop)
{
    if (--next_hop->references > 0)
        return;
    struct sf_next_hops *table = next_hop->table;
    for (unsigned i = 0; i < next_hop->key.path_count; i++)
        untie_path(&next_hop->ties[i]);
    sf_next_hop_set_chore(next_hop, SF_NO_CHORE, NULL);
    if (next_hop->key.kind == SF_ROUTE_LOOKUP)
        LIST_REMOVE(next_hop, in_lookups);
    tdelete(next_hop, &table->by_content, compare_keys);
    table->count--;
    sf_reclaimer_retire(table->engine->reclaimer, &next_hop->retired, sizeof(*next_hop), release);
}

static struct sf_next_hop *create(struct sf_next_hops *table, const struct sf_next_hop_key *key,
                                  struct sf_error *error)
{
    struct sf_next_hop *next_hop =
        calloc(1, sizeof(*next_hop) + key->path_count * sizeof(next_hop->ties[0]));
    if (!next_hop) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    memcpy(&next_hop->key, key, sf_next_hop_key_size(key));
    next_hop->table = table;
    next_hop->references = 1;
    next_hop->health = SF_USABLE;
    table->count++;
    if (key->kind == SF_ROUTE_LOOKUP) {
        next_hop->next_vrf = table->find_vrf(table->vrfs, key->next_vrf);
        LIST_INSERT_HEAD(&table->lookups, next_hop, in_lookups);
    }

    bool indexed = tsearch(next_hop, &table->by_content, compare_keys) || sf_fail_memory(error);
    if (indexed && connect_paths(next_hop, error))
        return next_hop;
    sf_next_hop_put(next_hop);
    return NULL;
}

struct sf_next_hop *sf_next_hop_get(struct sf_next_hops *table, const struct sf_next_hop_key *key,
                                    struct sf_error *error)
{
    struct sf_next_hop *const *node = tfind(key, &table->by_content, compare_keys);
    if (!node)
        return create(table, key, error);
    (*node)->references++;
    return *node;
}

void sf_next_hop_describe(const struct sf_next_hop *next_hop, struct sf_route *route)
{
    const struct sf_next_hop_key *key = &next_hop->key;
    route->kind = key->kind;
    route->metric = key->origin == SF_FROM_ADDRESS ? 0 : key->metric;
    route->has_metric = route->metric != 0;
    route->path_count = key->path_count;
    if (key->kind == SF_ROUTE_LOOKUP)
        memcpy(route->next_vrf, key->next_vrf, sizeof(route->next_vrf));
    for (unsigned i = 0; i < key->path_count; i++) {
        const struct sf_interface *port = sf_next_hop_port(next_hop, i);
        memcpy(route->paths[i].port, port->request.name, SF_PORT_NAME_SIZE);
        route->paths[i].gateway = key->paths[i].gateway;
        route->paths[i].weight = key->paths[i].weight;
    }
}
