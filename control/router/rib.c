#include "control/router/rib.h"

#include "control/publish/grace.h"
#include "control/route_files/address.h"
#include "control/router/addresses.h"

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
    if (next_hop->key.origin == SF_FROM_ADDRESS)
        rib->implied_of_length[prefix->address.family == SF_IPV6][prefix->length] += change;
    if (!rib->shedding)
        sf_announce(rib->events,
                    (struct sf_event){change > 0 ? SF_ROUTE_ADDED : SF_ROUTE_DELETED,
                                      .next_hop = next_hop, .rib = rib, .prefix = prefix});
}

struct sf_path_list *sf_rib_path_list(const struct sf_rib *rib, const struct sf_prefix *prefix)
{
    const struct sf_overflow_entry *entry = sf_overflow_find(&rib->overflow, prefix);
    return entry ? entry->list : rib->path_lists->by_hop[sf_fib_get(rib->fib, prefix)];
}

/* In one step, so that the prefix is never without a route. `list` NULL removes it. */
static bool store(struct sf_rib *rib, const struct sf_prefix *prefix, struct sf_path_list *list,
                  struct sf_error *error)
{
    bool is_alias = list && list->alias_of;
    struct sf_overflow_entry *known = sf_overflow_find(&rib->overflow, prefix);
    struct sf_overflow_entry *added =
        is_alias && !known ? sf_overflow_add(&rib->overflow, prefix) : NULL;
    if (is_alias && !known && !added)
        return sf_fail_memory(error);

    int result = list ? sf_fib_set(rib->fib, prefix, list->hop) : sf_fib_remove(rib->fib, prefix);
    if (!sf_check_table(result, error)) {
        sf_overflow_remove(&rib->overflow, added);
        return false;
    }
    if (is_alias)
        (known ? known : added)->list = list;
    else
        sf_overflow_remove(&rib->overflow, known);
    return true;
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
    if ((key.length > 0 && !list) || !store(rib, prefix, list, error)) {
        sf_path_list_put(list);
        return false;
    }
    if (going)
        account(rib, prefix, going, -1);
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
        return sf_fail(error, "more than %s routes", sf_count_text(SF_MAX_ROUTES).text);
    if (!replaced && old && old->key.length == SF_MAX_ROUTES_OF_PREFIX)
        return sf_fail(error, "more than %d routes to %s", SF_MAX_ROUTES_OF_PREFIX,
                       sf_prefix_text(prefix).text);
    bool loopback = is_loopback(prefix, next_hop);
    if (loopback && !sf_address_set_add(&rib->loopbacks, prefix))
        return sf_fail_memory(error);
    bool done = exchange(rib, prefix, old, replaced, next_hop, error);
    if (loopback && !done)
        sf_address_set_remove(&rib->loopbacks, prefix);
    return done;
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
    sf_path_list_put(sf_rib_path_list(rib, prefix));
    sf_overflow_remove(&rib->overflow, sf_overflow_find(&rib->overflow, prefix));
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
    return sf_hop_route(rib->path_lists, sf_fib_match(rib->fib, address, matched));
}
