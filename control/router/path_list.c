#include "control/router/path_list.h"

#include <search.h>
#include <stdlib.h>

#include "control/publish/routes.h"
#include "control/publish/rpf.h"

#define FOLLOWED_AT_ONCE 32
#define NUMBERS ((uint32_t)SF_HOP_BLOCKS * SF_HOP_BLOCK_SIZE)

void sf_path_lists_init(struct sf_path_lists *table, struct sf_engine *engine, struct sf_jobs *jobs,
                        struct sf_job *refresh)
{
    table->engine = engine;
    table->jobs = jobs;
    table->refresh = refresh;
    table->lowest_free_number = 1;
    sf_publish_indirect_hops(engine);
}

/* Falling through tries only the lengths that a usable prefix may have. When the link that a whole
 * table uses is down, that leaves two or three lengths out of dozens. */
static void count_length(struct sf_path_lists *table, unsigned index, bool usable)
{
    if (usable ? table->usable_of_length[index]++ == 0 : --table->usable_of_length[index] == 0)
        sf_publish_usable_length(table->engine, index, usable);
}

static void set_usable(struct sf_path_list *list, bool usable)
{
    if (usable == list->usable)
        return;
    list->usable = usable;
    for (unsigned word = 0; word < SF_COVER_LENGTH_WORDS; word++)
        for (uint64_t rest = list->cover_lengths[word]; rest; rest &= rest - 1)
            count_length(list->table, 64 * word + __builtin_ctzll(rest), usable);
}

void sf_path_list_cover(struct sf_path_list *list, const struct sf_prefix *prefix)
{
    unsigned index = sf_length_index(prefix->address.family, prefix->length);
    uint64_t *word = &list->cover_lengths[index / 64], bit = UINT64_C(1) << index % 64;
    if (!(*word & bit) && list->usable)
        count_length(list->table, index, true);
    *word |= bit;
}

static void choose_route(struct sf_path_list *list)
{
    list->in_force = list->key.routes[0];
    for (unsigned i = 1; i < list->key.length && list->in_force->health != SF_USABLE; i++)
        if (list->key.routes[i]->health > list->in_force->health)
            list->in_force = list->key.routes[i];
    set_usable(list, list->in_force->health == SF_USABLE);
    sf_publish_path_list(list->table->engine, &list->shared, list->hop, list->in_force->adjacency,
                         !list->usable);
}

bool sf_path_lists_follow(struct sf_next_hop *next_hop)
{
    for (unsigned i = 0; next_hop->unfollowed && i < FOLLOWED_AT_ONCE; i++) {
        choose_route(next_hop->unfollowed->list);
        next_hop->unfollowed = LIST_NEXT(next_hop->unfollowed, in_next_hop);
    }
    return !next_hop->unfollowed;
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

/* NUMBERS if there is none. */
static uint32_t lowest_free_number(struct sf_path_lists *table)
{
    uint32_t number = table->lowest_free_number;
    while (number < NUMBERS) {
        unsigned used = table->numbers_in_block[number / SF_HOP_BLOCK_SIZE];
        if (used == 0 || !sf_hop_numbered(table->engine->forwarding, number))
            break;
        number =
            used == SF_HOP_BLOCK_SIZE ? RTE_ALIGN_CEIL(number + 1, SF_HOP_BLOCK_SIZE) : number + 1;
    }
    return table->lowest_free_number = number;
}

static bool take_number(struct sf_path_list *list, uint32_t number)
{
    struct sf_path_lists *table = list->table;
    uint16_t *used = &table->numbers_in_block[number / SF_HOP_BLOCK_SIZE];
    if (number == NUMBERS || (*used == 0 && !sf_hop_block_create(table->engine, number)))
        return false;
    ++*used;
    if (number <= SF_DIRECT_HOPS) {
        list->hop = number;
        table->without_hop--;
        sf_publish_hop_ports(table->engine, list->hop, list->shared.ports);
    }
    choose_route(list);
    sf_publish_hop_number(table->engine, number, &list->shared);
    return true;
}

bool sf_path_list_take_hop(struct sf_path_list *list)
{
    if (list->hop != SF_NO_HOP)
        return true;
    uint32_t number = lowest_free_number(list->table);
    return number <= SF_DIRECT_HOPS && take_number(list, number);
}

static void free_number(struct sf_path_lists *table, uint32_t number)
{
    if (number == SF_NO_HOP)
        return;
    sf_publish_hop_number(table->engine, number, NULL);
    if (--table->numbers_in_block[number / SF_HOP_BLOCK_SIZE] == 0)
        sf_hop_block_destroy(table->engine, number);
    table->lowest_free_number = RTE_MIN(table->lowest_free_number, number);
}

static void release(struct sf_retired *retired)
{
    struct sf_path_list *list = container_of(retired, struct sf_path_list, retired);
    free_number(list->table, list->number);
    if (list->hop != list->number)
        free_number(list->table, list->hop);
    free(list);
}

/* So that not even the speed of a lookup depends on what the tables held before. */
static void offer_hops(struct sf_path_lists *table)
{
    if (table->without_hop > 0 && sf_path_lists_fit(table))
        sf_jobs_add(table->jobs, table->refresh);
}

void sf_path_list_put(struct sf_path_list *list)
{
    if (!list || --list->references > 0)
        return;
    struct sf_path_lists *table = list->table;
    tdelete(list, &table->by_content, compare_keys);
    for (unsigned i = 0; i < list->key.length; i++) {
        struct sf_next_hop *route = list->key.routes[i];
        if (route->unfollowed == &list->links[i])
            route->unfollowed = LIST_NEXT(route->unfollowed, in_next_hop);
        LIST_REMOVE(&list->links[i], in_next_hop);
        sf_next_hop_put(route);
    }
    set_usable(list, false);
    table->count--;
    offer_hops(table);
    table->without_hop -= list->hop == SF_NO_HOP;
    sf_reclaimer_retire(table->engine->reclaimer, &list->retired, sizeof(*list), release);
}

/* The ports by which the source check expects the prefixes' packets: none, if the best route does
 * not forward. Health plays no part, so the set never changes. */
static void find_ports(const struct sf_path_list_key *key, struct sf_port_set_builder *ports)
{
    enum sf_route_kind best = key->routes[0]->key.kind;
    if (best != SF_ROUTE_UNICAST && best != SF_ROUTE_LOOKUP)
        return;
    for (unsigned i = 0; i < key->length; i++) {
        const struct sf_next_hop_key *route = &key->routes[i]->key;
        for (unsigned path = 0; route->kind == SF_ROUTE_UNICAST && path < route->path_count; path++)
            sf_port_set_add(ports, route->paths[path].port);
    }
}

static struct sf_path_list *create(struct sf_path_lists *table, const struct sf_path_list_key *key)
{
    struct sf_port_set_builder ports = {0};
    find_ports(key, &ports);
    size_t size = sizeof(struct sf_path_list) +
                  key->length * (sizeof(struct sf_path_list_link) + sizeof(struct sf_next_hop *));
    struct sf_path_list *list = calloc(1, size + sf_port_set_room(&ports));
    if (!list)
        return NULL;
    list->key = (struct sf_path_list_key){key->length, (void *)&list->links[key->length]};
    list->shared.ports = sf_port_set_finish(&ports, (char *)list + size);
    list->table = table;
    list->references = 1;
    for (unsigned i = 0; i < key->length; i++) {
        list->key.routes[i] = key->routes[i];
        key->routes[i]->references++;
        list->links[i].list = list;
        LIST_INSERT_HEAD(&key->routes[i]->path_lists, &list->links[i], in_next_hop);
    }
    table->count++;
    table->without_hop++;

    /* The lowest, since a FIB stores small numbers in less memory, and larger ones not at all. */
    uint32_t number = lowest_free_number(table);
    if (!tsearch(list, &table->by_content, compare_keys) || !take_number(list, number)) {
        sf_path_list_put(list);
        return NULL;
    }
    list->number = number;
    offer_hops(table);
    return list;
}

struct sf_path_list *sf_path_list_get(struct sf_path_lists *table,
                                      const struct sf_path_list_key *key, struct sf_error *error)
{
    struct sf_path_list *const *node = tfind(key, &table->by_content, compare_keys);
    if (node) {
        (*node)->references++;
        return *node;
    }
    struct sf_path_list *list = create(table, key);
    if (!list)
        (void)sf_fail_memory(error);
    return list;
}
