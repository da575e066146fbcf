#include "control/router/next_hop.h"

#include <search.h>
#include <stdlib.h>

#include "control/router/settle.h"

/* With no path up, any will do: each then refuses its packets. */
static void deal_flows(struct sf_next_hop *next_hop)
{
    uint64_t up = 0;
    for (unsigned i = 0; i < next_hop->key.path_count; i++)
        up |= (uint64_t)sf_port_is_up(sf_next_hop_port(next_hop, i)->shared) << i;
    sf_group_deal(next_hop->group, up ? up : 1);
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_next_hops *table = context;
    struct sf_next_hop *next_hop;
    if (event->kind == SF_LINK_CHANGED)
        LIST_FOREACH(next_hop, &table->groups, in_groups)
            deal_flows(next_hop);
}

void sf_next_hops_init(struct sf_next_hops *table, struct sf_ports *ports,
                       struct sf_neighbors *neighbors)
{
    table->engine = ports->engine;
    table->ports = ports;
    table->neighbors = neighbors;
    table->lowest_free_hop = 1;
    sf_events_join(ports->events, &table->listener, hear, table);
}

static int compare_keys(const void *left, const void *right)
{
    const struct sf_next_hop_key *a = left, *b = right;
    int order = memcmp(a, b, offsetof(struct sf_next_hop_key, paths));
    return order ? order : memcmp(a->paths, b->paths, a->path_count * sizeof(a->paths[0]));
}

/* The lowest, since tables store small numbers in less memory. */
static bool find_free_hop(struct sf_next_hops *table, uint16_t *hop, struct sf_error *error)
{
    for (unsigned attempt = 0; attempt < 2; attempt++) {
        while (table->lowest_free_hop <= SF_MAX_HOP && table->by_hop[table->lowest_free_hop])
            table->lowest_free_hop++;
        if (table->lowest_free_hop <= SF_MAX_HOP) {
            *hop = table->lowest_free_hop;
            return true;
        }
        if (!sf_settle(table->engine, error))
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
        sf_publish_on_link(adjacency, path->port);
        return true;
    }
    struct sf_neighbor *gateway = sf_neighbor_get(
        next_hop->table->neighbors, sf_next_hop_port(next_hop, index), &path->gateway, error);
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
    struct sf_group_member members[SF_MAX_PATHS];
    for (unsigned i = 0; i < key->path_count; i++)
        members[i] = sf_path_as_member(&key->paths[i], sf_next_hop_port(next_hop, i)->request.name);
    next_hop->group = sf_group_create(members, key->path_count);
    if (!next_hop->group)
        return sf_fail_memory(error);
    LIST_INSERT_HEAD(&next_hop->table->groups, next_hop, in_groups);
    for (unsigned i = 0; i < key->path_count; i++)
        if (!connect_path(next_hop, i, &next_hop->group->adjacencies[i], error))
            return false;
    deal_flows(next_hop);
    sf_publish_group(adjacency, next_hop->group);
    return true;
}

static bool connect_paths(struct sf_next_hop *next_hop, struct sf_error *error)
{
    _Atomic sf_adjacency *adjacency = &next_hop->table->engine->forwarding->hops[next_hop->hop];
    if (next_hop->key.kind != SF_ROUTE_UNICAST) {
        sf_publish_kind(adjacency, next_hop->key.kind);
        return true;
    }
    return next_hop->key.path_count == 1 ? connect_path(next_hop, 0, adjacency, error)
                                         : connect_group(next_hop, adjacency, error);
}

static void release(struct sf_retired *retired)
{
    struct sf_next_hop *next_hop = container_of(retired, struct sf_next_hop, retired);
    struct sf_next_hops *table = next_hop->table;
    table->by_hop[next_hop->hop] = NULL;
    table->lowest_free_hop = RTE_MIN(table->lowest_free_hop, (unsigned)next_hop->hop);
    free(next_hop->group);
    free(next_hop);
}

void sf_next_hop_put(struct sf_next_hop *next_hop)
{
    if (--next_hop->references > 0)
        return;
    struct sf_next_hops *table = next_hop->table;
    for (unsigned i = 0; i < next_hop->key.path_count; i++)
        if (next_hop->watches[i].neighbor)
            sf_neighbor_unwatch(&next_hop->watches[i]);
    if (next_hop->group)
        LIST_REMOVE(next_hop, in_groups);
    tdelete(next_hop, &table->by_content, compare_keys);
    table->count--;
    sf_reclaimer_retire(table->engine->reclaimer, &next_hop->retired, sizeof(*next_hop), release);
}

static struct sf_next_hop *create(struct sf_next_hops *table, const struct sf_next_hop_key *key,
                                  struct sf_error *error)
{
    uint16_t hop;
    if (!find_free_hop(table, &hop, error))
        return NULL;
    struct sf_next_hop *next_hop =
        calloc(1, sizeof(*next_hop) + key->path_count * sizeof(next_hop->watches[0]));
    if (!next_hop) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    memcpy(&next_hop->key, key,
           offsetof(struct sf_next_hop_key, paths) + key->path_count * sizeof(key->paths[0]));
    next_hop->table = table;
    next_hop->hop = hop;
    next_hop->references = 1;
    table->by_hop[hop] = next_hop;
    table->count++;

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
    for (unsigned i = 0; i < key->path_count; i++) {
        const struct sf_interface *port = sf_next_hop_port(next_hop, i);
        memcpy(route->paths[i].port, port->request.name, SF_PORT_NAME_SIZE);
        route->paths[i].gateway = key->paths[i].gateway;
        route->paths[i].weight = key->paths[i].weight;
    }
}
