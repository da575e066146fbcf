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

static void count_out(struct sf_rib *rib, const struct sf_prefix *prefix,
                      struct sf_next_hop *next_hop)
{
    account(rib, prefix, next_hop, -1);
    sf_next_hop_put(next_hop);
}

/* Adds a route whose rank no other route of the prefix has, `best` being the best so far. */
static bool add_rival(struct sf_rib *rib, const struct sf_prefix *prefix, struct sf_next_hop *best,
                      struct sf_next_hop *rival, struct sf_error *error)
{
    if (sf_rib_route(rib, prefix, SF_MAX_ROUTES_OF_PREFIX - 1))
        return sf_fail(error, "more than %d routes to %s", SF_MAX_ROUTES_OF_PREFIX,
                       sf_prefix_text(prefix).text);
    bool wins = sf_route_rank(rival) < sf_route_rank(best);
    struct sf_standby *loser = sf_standbys_add(&rib->standbys, prefix, wins ? best : rival);
    if (!loser)
        return sf_fail_memory(error);
    if (!wins || sf_check_table(sf_fib_set(rib->fib, prefix, rival->hop), error))
        return true;
    sf_standbys_remove(&rib->standbys, loser);
    return false;
}

static struct sf_standby *standby_like(const struct sf_rib *rib, const struct sf_prefix *prefix,
                                       const struct sf_next_hop *next_hop)
{
    struct sf_standby *standby = sf_standbys_first(&rib->standbys, prefix);
    while (standby && sf_route_rank(standby->next_hop) != sf_route_rank(next_hop))
        standby = standby->worse;
    return standby;
}

bool sf_rib_set(struct sf_rib *rib, const struct sf_prefix *prefix, struct sf_next_hop *next_hop,
                struct sf_error *error)
{
    struct sf_next_hop *best = sf_rib_route(rib, prefix, 0);
    struct sf_standby *waiting = best ? standby_like(rib, prefix, next_hop) : NULL;
    struct sf_next_hop *replaced = best && sf_route_rank(best) == sf_route_rank(next_hop) ? best
                                   : waiting ? waiting->next_hop
                                             : NULL;
    if (!replaced && rib->count == SF_MAX_ROUTES)
        return sf_fail(error, "more than %s routes", sf_count_text(SF_MAX_ROUTES).text);
    if (is_loopback(prefix, next_hop) && !sf_address_set_reserve(&rib->loopbacks))
        return sf_fail_memory(error);

    if (waiting)
        sf_standbys_replace(&rib->standbys, waiting, next_hop);
    else if (replaced == best ? !sf_check_table(sf_fib_set(rib->fib, prefix, next_hop->hop), error)
                              : !add_rival(rib, prefix, best, next_hop, error))
        return false;
    next_hop->references++;
    if (replaced)
        count_out(rib, prefix, replaced);
    account(rib, prefix, next_hop, 1);
    return true;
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
    struct sf_standby *standby = standby_like(rib, prefix, next_hop);
    if (!standby) {
        /* The heir takes over in one step, so the prefix is never without a route. */
        standby = sf_standbys_first(&rib->standbys, prefix);
        int result = standby ? sf_fib_set(rib->fib, prefix, standby->next_hop->hop)
                             : sf_fib_remove(rib->fib, prefix);
        if (!sf_check_table(result, error))
            return false;
    }
    if (standby)
        sf_standbys_remove(&rib->standbys, standby);
    count_out(rib, prefix, next_hop);
    return true;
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
    if (number == 0)
        return rib->next_hops->by_hop[sf_fib_get(rib->fib, prefix)];
    const struct sf_standby *standby = sf_standbys_first(&rib->standbys, prefix);
    while (standby && --number > 0)
        standby = standby->worse;
    return standby ? standby->next_hop : NULL;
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
    return rib->next_hops->by_hop[sf_fib_match(rib->fib, address, matched)];
}

struct walk {
    const struct sf_rib *rib;
    sf_rib_visitor *visit;
    void *context;
};

static int walk_prefix(void *context, const struct sf_prefix *prefix, uint16_t hop)
{
    (void)hop;
    const struct walk *walk = context;
    struct sf_next_hop *route;
    for (unsigned i = 0; (route = sf_rib_route(walk->rib, prefix, i)); i++)
        if (!walk->visit(walk->context, prefix, route))
            return 1;
    return 0;
}

bool sf_rib_walk(const struct sf_rib *rib, sf_rib_visitor *visit, void *context)
{
    return sf_fib_walk(rib->fib, walk_prefix, &(struct walk){rib, visit, context}) == 0;
}
