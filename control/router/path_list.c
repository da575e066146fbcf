#include "control/router/path_list.h"

#include <search.h>
#include <stdlib.h>

#include "control/publish/grace.h"
#include "control/publish/publish.h"
#include "control/publish/rpf.h"

void sf_path_lists_init(struct sf_path_lists *table, struct sf_engine *engine)
{
    table->engine = engine;
    table->lowest_free_hop = 1;
}

static void choose_route(struct sf_path_list *list)
{
    list->in_force = list->key.routes[0];
    if (list->alias_of)
        return;
    for (unsigned i = 1; i < list->key.length && list->in_force->health != SF_USABLE; i++)
        if (list->key.routes[i]->health > list->in_force->health)
            list->in_force = list->key.routes[i];
    sf_publish_hop(list->table->engine, list->hop, list->in_force->adjacency);
}

void sf_path_lists_follow(const struct sf_next_hop *next_hop)
{
    const struct sf_path_list_link *link;
    LIST_FOREACH(link, &next_hop->path_lists, in_next_hop)
        choose_route(link->list);
}

static int compare_keys(const void *left, const void *right)
{
    const struct sf_path_list_key *a = left, *b = right;
    if (a->length != b->length)
        return a->length < b->length ? -1 : 1;
    for (unsigned i = 0; i < a->length; i++)
        if (a->routes[i] != b->routes[i])
            return (uintptr_t)a->routes[i] < (uintptr_t)b->routes[i] ? -1 : 1;
    return 0;
}

/* The lowest, since tables store small numbers in less memory. */
static bool take_number(struct sf_path_list *list, struct sf_error *error)
{
    struct sf_path_lists *table = list->table;
    for (unsigned attempt = 0; attempt < 2; attempt++) {
        while (table->lowest_free_hop <= SF_MAX_HOP && table->by_hop[table->lowest_free_hop])
            table->lowest_free_hop++;
        if (table->lowest_free_hop <= SF_MAX_HOP) {
            list->hop = table->lowest_free_hop;
            table->by_hop[list->hop] = list;
            table->numbered++;
            table->with_standbys += list->key.length > 1;
            return true;
        }
        if (!sf_synchronize(table->engine, error))
            return false;
    }
    return sf_fail(error, "more than %d different next hops and lists of standbys", SF_MAX_HOP);
}

static void release(struct sf_retired *retired)
{
    struct sf_path_list *list = container_of(retired, struct sf_path_list, retired);
    struct sf_path_lists *table = list->table;
    if (table->by_hop[list->hop] == list) {
        table->by_hop[list->hop] = NULL;
        table->lowest_free_hop = RTE_MIN(table->lowest_free_hop, (unsigned)list->hop);
    }
    free(list);
}

static void dissolve(struct sf_path_list *list)
{
    struct sf_path_lists *table = list->table;
    tdelete(list, &table->by_content, compare_keys);
    for (unsigned i = 0; i < list->key.length; i++) {
        LIST_REMOVE(&list->links[i], in_next_hop);
        sf_next_hop_put(list->key.routes[i]);
    }
    if (table->by_hop[list->hop] == list) {
        table->numbered--;
        table->with_standbys -= list->key.length > 1;
    }
    sf_reclaimer_retire(table->engine->reclaimer, &list->retired, sizeof(*list), release);
}

void sf_path_list_put(struct sf_path_list *list)
{
    while (list && --list->references == 0) {
        struct sf_path_list *alias_of = list->alias_of;
        dissolve(list);
        list = alias_of;
    }
}

/* The ports by which the source check expects the prefixes' packets: none, if the best route does
 * not forward. Health plays no part, so the set never changes. */
static void find_ports(const struct sf_path_list_key *key, struct sf_port_set_builder *ports)
{
    if (key->routes[0]->key.kind != SF_ROUTE_UNICAST)
        return;
    for (unsigned i = 0; i < key->length; i++) {
        const struct sf_next_hop_key *route = &key->routes[i]->key;
        for (unsigned path = 0; route->kind == SF_ROUTE_UNICAST && path < route->path_count; path++)
            sf_port_set_add(ports, route->paths[path].port);
    }
}

/* With a `alias_of`, whose reference it takes over unless it fails, it needs no number. */
static struct sf_path_list *create(struct sf_path_lists *table, const struct sf_path_list_key *key,
                                   struct sf_path_list *alias_of, struct sf_error *error)
{
    struct sf_port_set_builder ports = {0};
    if (!alias_of)
        find_ports(key, &ports);
    size_t size = sizeof(struct sf_path_list) +
                  key->length * (sizeof(struct sf_path_list_link) + sizeof(struct sf_next_hop *));
    struct sf_path_list *list = calloc(1, size + sf_port_set_room(&ports));
    if (!list) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    list->key = (struct sf_path_list_key){key->length, (void *)&list->links[key->length]};
    list->table = table;
    list->references = 1;
    list->hop = alias_of ? alias_of->hop : SF_NO_HOP;
    list->alias_of = alias_of;
    for (unsigned i = 0; i < key->length; i++) {
        list->key.routes[i] = key->routes[i];
        key->routes[i]->references++;
        list->links[i].list = list;
        LIST_INSERT_HEAD(&key->routes[i]->path_lists, &list->links[i], in_next_hop);
    }

    bool indexed = tsearch(list, &table->by_content, compare_keys) || sf_fail_memory(error);
    if (!indexed || (!alias_of && !take_number(list, error))) {
        dissolve(list);
        return NULL;
    }
    if (!alias_of)
        sf_publish_hop_ports(table->engine, list->hop, &ports, (char *)list + size);
    choose_route(list);
    return list;
}

static struct sf_path_list *find(struct sf_path_lists *table, const struct sf_path_list_key *key)
{
    struct sf_path_list *const *node = tfind(key, &table->by_content, compare_keys);
    if (!node)
        return NULL;
    (*node)->references++;
    return *node;
}

/* The routes are kept, and the best one works: only the taking over is lost. */
static struct sf_path_list *create_alias(struct sf_path_lists *table,
                                         const struct sf_path_list_key *key, struct sf_error *error)
{
    const struct sf_path_list_key best = {1, key->routes};
    struct sf_path_list *alias_of = find(table, &best);
    if (!alias_of)
        alias_of = create(table, &best, NULL, error);
    struct sf_path_list *list = alias_of ? create(table, key, alias_of, error) : NULL;
    if (!list) {
        sf_path_list_put(alias_of);
        return NULL;
    }
    if (!table->warned)
        sf_log("too many different lists of a route and its standbys (%u); in further ones, no "
               "standby will take over when a path fails, or count for `rpf strict`",
               table->with_standbys);
    table->warned = true;
    return list;
}

struct sf_path_list *sf_path_list_get(struct sf_path_lists *table,
                                      const struct sf_path_list_key *key, struct sf_error *error)
{
    struct sf_path_list *list = find(table, key);
    if (list)
        return list;
    bool has_room = table->with_standbys < SF_MAX_STANDBY_LISTS && table->numbered < SF_MAX_HOP;
    return key->length == 1 || has_room ? create(table, key, NULL, error)
                                        : create_alias(table, key, error);
}
