#include "control/router/rib.h"

#include "control/router/addresses.h"
#include "control/router/settle.h"
#include "control/routes/address.h"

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
    if (is_loopback(prefix, next_hop))
        (change > 0 ? sf_address_set_add : sf_address_set_remove)(&rib->loopbacks, prefix);
    if (sf_next_hop_is_own_address(next_hop))
        rib->own_address_count += change;
    if (next_hop->key.origin == SF_FROM_ADDRESS)
        rib->implied_of_length[prefix->address.family == SF_IPV6][prefix->length] += change;
    if (!rib->shedding)
        sf_announce(rib->events,
                    (struct sf_event){change > 0 ? SF_ROUTE_ADDED : SF_ROUTE_DELETED,
                                      .next_hop = next_hop, .rib = rib, .prefix = prefix});
}

struct sf_chain *sf_rib_chain(const struct sf_rib *rib, const struct sf_prefix *prefix)
{
    const struct sf_borrower *borrower = sf_borrowers_find(&rib->borrowers, prefix);
    return borrower ? borrower->chain : rib->chains->by_hop[sf_fib_get(rib->fib, prefix)];
}

/* In one step, so that the prefix is never without a route. `chain` NULL removes it. */
static bool store(struct sf_rib *rib, const struct sf_prefix *prefix, struct sf_chain *chain,
                  struct sf_error *error)
{
    bool borrows = chain && chain->lender;
    struct sf_borrower *known = sf_borrowers_find(&rib->borrowers, prefix);
    struct sf_borrower *added =
        borrows && !known ? sf_borrowers_add(&rib->borrowers, prefix) : NULL;
    if (borrows && !known && !added)
        return sf_fail_memory(error);

    int result = chain ? sf_fib_set(rib->fib, prefix, chain->hop) : sf_fib_remove(rib->fib, prefix);
    if (!sf_check_table(result, error)) {
        sf_borrowers_remove(&rib->borrowers, added);
        return false;
    }
    if (borrows)
        (known ? known : added)->chain = chain;
    else
        sf_borrowers_remove(&rib->borrowers, known);
    return true;
}

/* Gives the prefix the chain `old`, less `going` and with `coming`. Any of them may be NULL. */
static bool exchange(struct sf_rib *rib, const struct sf_prefix *prefix, struct sf_chain *old,
                     struct sf_next_hop *going, struct sf_next_hop *coming, struct sf_error *error)
{
    struct sf_next_hop *routes[SF_MAX_ROUTES_OF_PREFIX];
    struct sf_chain_key key = {0, routes};
    for (unsigned i = 0; old && i < old->key.length; i++)
        if (old->key.routes[i] != going)
            routes[key.length++] = old->key.routes[i];
    if (coming) {
        unsigned place = key.length++;
        for (; place > 0 && sf_route_rank(routes[place - 1]) > sf_route_rank(coming); place--)
            routes[place] = routes[place - 1];
        routes[place] = coming;
    }

    struct sf_chain *chain = key.length > 0 ? sf_chain_get(rib->chains, &key, error) : NULL;
    if ((key.length > 0 && !chain) || !store(rib, prefix, chain, error)) {
        sf_chain_put(chain);
        return false;
    }
    if (going)
        account(rib, prefix, going, -1);
    if (coming)
        account(rib, prefix, coming, 1);
    sf_chain_put(old);
    return true;
}

bool sf_rib_set(struct sf_rib *rib, const struct sf_prefix *prefix, struct sf_next_hop *next_hop,
                struct sf_error *error)
{
    struct sf_chain *old = sf_rib_chain(rib, prefix);
    struct sf_next_hop *replaced = NULL;
    for (unsigned i = 0; old && i < old->key.length; i++)
        if (sf_route_rank(old->key.routes[i]) == sf_route_rank(next_hop))
            replaced = old->key.routes[i];

    if (!replaced && rib->count == SF_MAX_ROUTES)
        return sf_fail(error, "more than %s routes", sf_count_text(SF_MAX_ROUTES).text);
    if (!replaced && old && old->key.length == SF_MAX_ROUTES_OF_PREFIX)
        return sf_fail(error, "more than %d routes to %s", SF_MAX_ROUTES_OF_PREFIX,
                       sf_prefix_text(prefix).text);
    if (is_loopback(prefix, next_hop) && !sf_address_set_reserve(&rib->loopbacks))
        return sf_fail_memory(error);
    return exchange(rib, prefix, old, replaced, next_hop, error);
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
    return exchange(rib, prefix, sf_rib_chain(rib, prefix), next_hop, NULL, error);
}

void sf_rib_give_back(struct sf_rib *rib, const struct sf_prefix *prefix)
{
    sf_chain_put(sf_rib_chain(rib, prefix));
    sf_borrowers_remove(&rib->borrowers, sf_borrowers_find(&rib->borrowers, prefix));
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
    const struct sf_chain *chain = sf_rib_chain(rib, prefix);
    return chain && number < chain->key.length ? chain->key.routes[number] : NULL;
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
    return sf_hop_route(rib->chains, sf_fib_match(rib->fib, address, matched));
}
