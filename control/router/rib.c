#include "control/router/rib.h"

#include <stdlib.h>

#include "control/publish/grace.h"
#include "control/publish/routes.h"
#include "control/route_files/address.h"
#include "control/router/addresses.h"

/* How many routes of one table have a next hop. */
struct sf_next_hop_use {
    const struct sf_rib *rib;
    size_t routes;
    LIST_ENTRY(sf_next_hop_use) in_next_hop;
};

/* Many VRFs may share a next hop, but changes come in runs, so the last use found is kept first. */
static struct sf_next_hop_use *find_use(const struct sf_rib *rib, struct sf_next_hop *next_hop)
{
    struct sf_next_hop_use *use = LIST_FIRST(&next_hop->uses);
    while (use && use->rib != rib)
        use = LIST_NEXT(use, in_next_hop);
    if (use && use != LIST_FIRST(&next_hop->uses)) {
        LIST_REMOVE(use, in_next_hop);
        LIST_INSERT_HEAD(&next_hop->uses, use, in_next_hop);
    }
    return use;
}

static bool add_use(struct sf_rib *rib, struct sf_next_hop *next_hop, struct sf_error *error)
{
    struct sf_next_hop_use *use = find_use(rib, next_hop);
    if (!use) {
        use = malloc(sizeof(*use));
        if (!use)
            return sf_fail_memory(error);
        *use = (struct sf_next_hop_use){.rib = rib};
        LIST_INSERT_HEAD(&next_hop->uses, use, in_next_hop);
        rib->next_hop_count++;
    }
    use->routes++;
    return true;
}

static void drop_use(struct sf_rib *rib, struct sf_next_hop *next_hop)
{
    struct sf_next_hop_use *use = find_use(rib, next_hop);
    if (--use->routes > 0)
        return;
    LIST_REMOVE(use, in_next_hop);
    free(use);
    rib->next_hop_count--;
}

static bool fail_next_hops(struct sf_error *error)
{
    return sf_fail_as(error, SF_OVER_LIMIT,
                      "more than %d different next hops in one VRF (each metric counts apart)",
                      SF_MAX_NEXT_HOPS);
}

/* Only a change that leaves the table with more next hops is refused. Shedding a port ends with no
 * more than it began with. */
static bool has_room(const struct sf_rib *rib, struct sf_next_hop *going,
                     struct sf_next_hop *coming)
{
    return rib->next_hop_count < SF_MAX_NEXT_HOPS + rib->spare_next_hops || rib->shedding ||
           rib->next_hops->restoring || find_use(rib, coming) ||
           (going && find_use(rib, going)->routes == 1);
}

bool sf_rib_check_draft(const struct sf_rib *draft, const struct sf_rib *live,
                        struct sf_error *error)
{
    return draft->next_hop_count <= SF_MAX_NEXT_HOPS ||
           draft->next_hop_count <= live->next_hop_count || draft->next_hops->restoring ||
           fail_next_hops(error);
}

static bool is_loopback(const struct sf_prefix *prefix, const struct sf_next_hop *next_hop)
{
    const struct sf_address *address = &prefix->address;
    return next_hop->key.kind == SF_ROUTE_LOCAL &&
           sf_origins_rank_alike(next_hop->key.origin, SF_FROM_CONFIG) &&
           prefix->length == sf_family_bits(address->family) && sf_address_is_unicast(address);
}

/* `change` is 1 for a route that has come, and -1 for one that has gone. */
static void account(struct sf_rib *rib, const struct sf_prefix *prefix,
                    struct sf_next_hop *next_hop, int change)
{
    rib->count += change;
    if (change < 0 && is_loopback(prefix, next_hop))
        sf_address_set_remove(&rib->loopbacks, prefix);
    if (sf_next_hop_is_own_address(next_hop))
        rib->own_address_count += change;
    if (sf_next_hop_is_on_link(next_hop))
        rib->on_link_of_length[prefix->address.family == SF_IPV6][prefix->length] += change;
    if (!rib->shedding)
        sf_announce(rib->events,
                    (struct sf_event){change > 0 ? SF_ROUTE_ADDED : SF_ROUTE_DELETED,
                                      .next_hop = next_hop, .rib = rib, .prefix = prefix});
}

/* `hop` is what the FIB has for the prefix. */
static struct sf_path_list *path_list_at(const struct sf_rib *rib, const struct sf_prefix *prefix,
                                         uint16_t hop)
{
    return sf_path_list_numbered(
        rib->path_lists,
        hop > SF_DIRECT_HOPS ? sf_prefix_map_get(&rib->shared.indirect, prefix) : hop);
}

struct sf_path_list *sf_rib_path_list(const struct sf_rib *rib, const struct sf_prefix *prefix)
{
    return path_list_at(rib, prefix, sf_fib_get(rib->fib, prefix));
}

/* `list` NULL removes it. */
static int store_cover(struct sf_rib *rib, const struct sf_prefix *prefix,
                       struct sf_path_list *list)
{
    if (!rib->has_covers || prefix->length == sf_family_bits(prefix->address.family))
        return 0;
    if (list)
        sf_path_list_cover(list, prefix);
    return sf_publish_cover(&rib->shared, prefix, list ? list->number : SF_NO_HOP,
                            rib->path_lists->engine->reclaimer, rib->seed);
}

/* In one step, so that the prefix is never without a route. `list` NULL removes it. The map of
 * indirect prefixes gains it before the FIB leads there, and loses it only afterwards. */
static int store_route(struct sf_rib *rib, const struct sf_prefix *prefix,
                       const struct sf_path_list *list)
{
    if (!list || list->hop != SF_NO_HOP) {
        int result =
            list ? sf_fib_set(rib->fib, prefix, list->hop) : sf_fib_remove(rib->fib, prefix);
        sf_prefix_map_remove(&rib->shared.indirect, prefix);
        return result;
    }
    /* Only for a new prefix can the FIB fail. */
    int result = sf_prefix_map_put(&rib->shared.indirect, prefix, list->number,
                                   rib->path_lists->engine->reclaimer, rib->seed);
    if (result == 0)
        result = sf_fib_set(rib->fib, prefix, sf_indirect_hop(prefix->length));
    if (result != 0)
        sf_prefix_map_remove(&rib->shared.indirect, prefix);
    return result;
}

static int store(struct sf_rib *rib, const struct sf_prefix *prefix, struct sf_path_list *old,
                 struct sf_path_list *list)
{
    int result = store_cover(rib, prefix, list);
    if (result != 0)
        return result;
    result = store_route(rib, prefix, list);
    if (result != 0)
        store_cover(rib, prefix, old); /* a replacement or a removal, which cannot fail */
    return result;
}

bool sf_rib_refresh(struct sf_rib *rib, const struct sf_prefix *prefix)
{
    uint16_t hop = sf_fib_get(rib->fib, prefix);
    struct sf_path_list *list = path_list_at(rib, prefix, hop);
    if (hop > SF_DIRECT_HOPS && sf_path_lists_fit(rib->path_lists) &&
        !(sf_path_list_take_hop(list) && store_route(rib, prefix, list) == 0))
        return false;
    return store_cover(rib, prefix, list) == 0;
}

/* Gives the prefix the path list `old`, less `going` and with `coming`. Any of them may be NULL. */
static bool exchange(struct sf_rib *rib, const struct sf_prefix *prefix, struct sf_path_list *old,
                     struct sf_next_hop *going, struct sf_next_hop *coming, struct sf_error *error)
{
    struct sf_next_hop *routes[SF_MAX_ROUTES_OF_PREFIX];
    struct sf_path_list_key key = {0, routes};
    for (unsigned i = 0; old && i < old->key.length; i++)
        if (old->key.routes[i] != going)
            routes[key.length++] = old->key.routes[i];
    if (coming) {
        unsigned place = key.length++;
        for (; place > 0 && sf_route_rank(routes[place - 1]) > sf_route_rank(coming); place--)
            routes[place] = routes[place - 1];
        routes[place] = coming;
    }

    struct sf_path_list *list =
        key.length > 0 ? sf_path_list_get(rib->path_lists, &key, error) : NULL;
    if ((key.length > 0 && !list) || !sf_check_table(store(rib, prefix, old, list), error)) {
        sf_path_list_put(list);
        return false;
    }
    if (going) {
        drop_use(rib, going);
        account(rib, prefix, going, -1);
    }
    if (coming)
        account(rib, prefix, coming, 1);
    sf_path_list_put(old);
    return true;
}

bool sf_rib_set(struct sf_rib *rib, const struct sf_prefix *prefix, struct sf_next_hop *next_hop,
                struct sf_error *error)
{
    struct sf_path_list *old = sf_rib_path_list(rib, prefix);
    struct sf_next_hop *replaced = NULL;
    for (unsigned i = 0; old && i < old->key.length; i++)
        if (sf_route_rank(old->key.routes[i]) == sf_route_rank(next_hop))
            replaced = old->key.routes[i];

    if (!replaced && rib->count == SF_MAX_ROUTES)
        return sf_fail_as(error, SF_OVER_LIMIT, "more than %s routes",
                          sf_count_text(SF_MAX_ROUTES).text);
    if (!replaced && old && old->key.length == SF_MAX_ROUTES_OF_PREFIX)
        return sf_fail_as(error, SF_OVER_LIMIT, "more than %d routes to %s",
                          SF_MAX_ROUTES_OF_PREFIX, sf_prefix_text(prefix).text);
    if (!has_room(rib, replaced, next_hop))
        return fail_next_hops(error);
    if (!add_use(rib, next_hop, error))
        return false;

    bool loopback = is_loopback(prefix, next_hop);
    if (!loopback || sf_address_set_add(&rib->loopbacks, prefix) || sf_fail_memory(error)) {
        if (exchange(rib, prefix, old, replaced, next_hop, error))
            return true;
        if (loopback)
            sf_address_set_remove(&rib->loopbacks, prefix);
    }
    drop_use(rib, next_hop);
    return false;
}

bool sf_rib_set_key(struct sf_rib *rib, const struct sf_prefix *prefix,
                    const struct sf_next_hop_key *key, struct sf_error *error)
{
    struct sf_next_hop *next_hop = sf_next_hop_get(rib->next_hops, key, error);
    if (!next_hop)
        return false;
    bool done = sf_rib_set(rib, prefix, next_hop, error);
    sf_next_hop_put(next_hop);
    return done;
}

bool sf_rib_remove(struct sf_rib *rib, const struct sf_prefix *prefix, struct sf_next_hop *next_hop,
                   struct sf_error *error)
{
    return exchange(rib, prefix, sf_rib_path_list(rib, prefix), next_hop, NULL, error);
}

void sf_rib_give_back(struct sf_rib *rib, const struct sf_prefix *prefix)
{
    if (prefix->length == sf_family_bits(prefix->address.family))
        sf_address_set_remove(&rib->loopbacks, prefix);
    struct sf_path_list *list = sf_rib_path_list(rib, prefix);
    for (unsigned i = 0; i < list->key.length; i++)
        drop_use(rib, list->key.routes[i]);
    sf_path_list_put(list);
}

bool sf_leads_to_deleted_port(const struct sf_next_hop *next_hop)
{
    for (unsigned i = 0; i < next_hop->key.path_count; i++)
        if (sf_next_hop_port(next_hop, i)->deleted)
            return true;
    return false;
}

static bool shed_route(struct sf_rib *rib, const struct sf_prefix *prefix,
                       struct sf_next_hop *route, struct sf_error *error)
{
    struct sf_next_hop_key rest;
    memcpy(&rest, &route->key, offsetof(struct sf_next_hop_key, paths));
    rest.path_count = 0;
    for (unsigned i = 0; i < route->key.path_count; i++)
        if (!sf_next_hop_port(route, i)->deleted)
            rest.paths[rest.path_count++] = route->key.paths[i];
    if (rest.path_count == 1) /* it has nothing left to be weighed against */
        rest.paths[0].weight = 1;
    return rest.path_count > 0 ? sf_rib_set_key(rib, prefix, &rest, error)
                               : sf_rib_remove(rib, prefix, route, error);
}

bool sf_rib_shed(struct sf_rib *rib, const struct sf_prefix *prefix, struct sf_error *error)
{
    if (!sf_ports_are_leaving(rib->next_hops->ports))
        return true;
    bool shed = rib->shedding = true;
    struct sf_next_hop *route;
    for (unsigned i = 0; shed && (route = sf_rib_route(rib, prefix, i));) {
        if (sf_leads_to_deleted_port(route))
            shed = shed_route(rib, prefix, route, error);
        else
            i++;
    }
    rib->shedding = false;
    return shed;
}

struct sf_next_hop *sf_rib_route(const struct sf_rib *rib, const struct sf_prefix *prefix,
                                 unsigned number)
{
    const struct sf_path_list *list = sf_rib_path_list(rib, prefix);
    return list && number < list->key.length ? list->key.routes[number] : NULL;
}

struct sf_next_hop *sf_rib_find(const struct sf_rib *rib, const struct sf_prefix *prefix,
                                enum sf_origin origin, const uint32_t *metric)
{
    struct sf_next_hop *route;
    for (unsigned i = 0; (route = sf_rib_route(rib, prefix, i)); i++)
        if (sf_origins_rank_alike(route->key.origin, origin) &&
            (!metric || route->key.metric == *metric))
            break;
    return route;
}

struct sf_next_hop *sf_rib_match(const struct sf_rib *rib, const struct sf_address *address,
                                 struct sf_prefix *matched)
{
    uint16_t hop = sf_fib_match(rib->fib, address, matched);
    if (hop == SF_NO_HOP)
        return NULL;
    const struct sf_path_list *list = path_list_at(rib, matched, hop);
    if (!list->usable && sf_rib_falls_through(rib)) {
        for (unsigned length = matched->length; length-- > 0;) {
            struct sf_prefix prefix = sf_prefix_of(address, length);
            const struct sf_path_list *cover = sf_rib_path_list(rib, &prefix);
            if (cover && cover->usable) {
                *matched = prefix;
                return cover->in_force;
            }
        }
    }
    return list->in_force;
}
