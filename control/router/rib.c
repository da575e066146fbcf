#include "control/router/rib.h"

#include <search.h>
#include <stdlib.h>

#include "control/router/settle.h"
#include "control/routes/address.h"

/* The routes of one prefix that are not its best. Most prefixes have none. */
struct standby {
    struct sf_prefix prefix; /* first, so that a prefix compares as a standby */
    unsigned count;
    struct sf_next_hop **routes; /* best first */
};

static int compare_prefixes(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct sf_prefix));
}

/* Lower is better. */
static uint64_t rank(const struct sf_next_hop *next_hop)
{
    return (uint64_t)sf_origin_rank(next_hop->key.origin) << 32 | next_hop->key.metric;
}

static struct standby *find_standby(const struct sf_rib *rib, const struct sf_prefix *prefix)
{
    struct standby *const *node = tfind(prefix, &rib->standbys, compare_prefixes);
    return node ? *node : NULL;
}

static void free_standby(void *node)
{
    struct standby *standby = node;
    free(standby->routes);
    free(standby);
}

static void drop_standby_if_empty(struct sf_rib *rib, struct standby *standby)
{
    if (standby->count == 0) {
        tdelete(standby, &rib->standbys, compare_prefixes);
        free_standby(standby);
    }
}

/* Returns the prefix's standby list, with room for one more. */
static struct standby *widen_standby(struct sf_rib *rib, const struct sf_prefix *prefix)
{
    struct standby *standby = find_standby(rib, prefix);
    bool is_new = !standby;
    if (is_new) {
        standby = calloc(1, sizeof(*standby));
        if (!standby)
            return NULL;
        standby->prefix = *prefix;
    }
    struct sf_next_hop **routes =
        reallocarray(standby->routes, standby->count + 1, sizeof(struct sf_next_hop *));
    if (routes)
        standby->routes = routes;
    if (routes && tsearch(standby, &rib->standbys, compare_prefixes))
        return standby;
    if (is_new)
        free_standby(standby);
    return NULL;
}

static void take_from_standby(struct sf_rib *rib, struct standby *standby, unsigned place)
{
    for (standby->count--; place < standby->count; place++)
        standby->routes[place] = standby->routes[place + 1];
    drop_standby_if_empty(rib, standby);
}

/* `change` is 1 for a route that has come, and -1 for one that has gone. */
static void account(struct sf_rib *rib, const struct sf_prefix *prefix,
                    struct sf_next_hop *next_hop, int change)
{
    rib->count += change;
    if (sf_next_hop_is_own_address(next_hop))
        rib->own_address_count += change;
    if (next_hop->key.origin == SF_FROM_ADDRESS)
        rib->implied_of_length[prefix->address.family == SF_IPV6][prefix->length] += change;
    sf_announce(rib->events, (struct sf_event){change > 0 ? SF_ROUTE_ADDED : SF_ROUTE_DELETED,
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
    struct standby *standby = widen_standby(rib, prefix);
    if (!standby)
        return sf_fail_memory(error);
    if (standby->count + 1 == SF_MAX_ROUTES_OF_PREFIX)
        return sf_fail(error, "more than %d routes to %s", SF_MAX_ROUTES_OF_PREFIX,
                       sf_prefix_text(prefix).text);
    bool wins = rank(rival) < rank(best);
    if (wins && !sf_check_table(sf_fib_set(rib->fib, prefix, rival->hop), error)) {
        drop_standby_if_empty(rib, standby);
        return false;
    }

    struct sf_next_hop *loser = wins ? best : rival;
    unsigned place = standby->count++;
    for (; place > 0 && rank(standby->routes[place - 1]) > rank(loser); place--)
        standby->routes[place] = standby->routes[place - 1];
    standby->routes[place] = loser;
    return true;
}

static struct sf_next_hop **standby_of_rank(const struct sf_rib *rib,
                                            const struct sf_prefix *prefix, uint64_t wanted)
{
    struct standby *standby = find_standby(rib, prefix);
    for (unsigned i = 0; standby && i < standby->count; i++)
        if (rank(standby->routes[i]) == wanted)
            return &standby->routes[i];
    return NULL;
}

bool sf_rib_set(struct sf_rib *rib, const struct sf_prefix *prefix, struct sf_next_hop *next_hop,
                struct sf_error *error)
{
    struct sf_next_hop *best = sf_rib_route(rib, prefix, 0);
    struct sf_next_hop **waiting = best ? standby_of_rank(rib, prefix, rank(next_hop)) : NULL;
    struct sf_next_hop *replaced = best && rank(best) == rank(next_hop) ? best
                                   : waiting                            ? *waiting
                                                                        : NULL;
    if (!replaced && rib->count == SF_MAX_ROUTES)
        return sf_fail(error, "more than %s routes", sf_count_text(SF_MAX_ROUTES).text);

    if (waiting)
        *waiting = next_hop;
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
    struct standby *standby = find_standby(rib, prefix);
    struct sf_next_hop **waiting = standby_of_rank(rib, prefix, rank(next_hop));
    if (!waiting) {
        /* The heir takes over in one step, so the prefix is never without a route. */
        int result = standby ? sf_fib_set(rib->fib, prefix, standby->routes[0]->hop)
                             : sf_fib_remove(rib->fib, prefix);
        if (!sf_check_table(result, error))
            return false;
    }
    if (standby)
        take_from_standby(rib, standby, waiting ? waiting - standby->routes : 0);
    count_out(rib, prefix, next_hop);
    return true;
}

struct sf_next_hop *sf_rib_route(const struct sf_rib *rib, const struct sf_prefix *prefix,
                                 unsigned number)
{
    if (number == 0)
        return rib->next_hops->by_hop[sf_fib_get(rib->fib, prefix)];
    const struct standby *standby = find_standby(rib, prefix);
    return standby && number <= standby->count ? standby->routes[number - 1] : NULL;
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
    const struct walk *walk = context;
    bool going = walk->visit(walk->context, prefix, walk->rib->next_hops->by_hop[hop]);
    const struct standby *standby = find_standby(walk->rib, prefix);
    for (unsigned i = 0; going && standby && i < standby->count; i++)
        going = walk->visit(walk->context, prefix, standby->routes[i]);
    return !going;
}

bool sf_rib_walk(const struct sf_rib *rib, sf_rib_visitor *visit, void *context)
{
    return sf_fib_walk(rib->fib, walk_prefix, &(struct walk){rib, visit, context}) == 0;
}

struct sf_rib *sf_rib_create(struct sf_next_hops *next_hops, struct sf_events *events,
                             uint64_t seed)
{
    struct sf_rib *rib = calloc(1, sizeof(*rib));
    if (!rib)
        return NULL;
    rib->next_hops = next_hops;
    rib->events = events;
    rib->seed = seed;
    rib->fib = sf_fib_create(next_hops->engine->reclaimer, seed);
    if (rib->fib)
        return rib;
    free(rib);
    return NULL;
}

static bool put_reference(void *context, const struct sf_prefix *prefix,
                          struct sf_next_hop *next_hop)
{
    (void)context, (void)prefix;
    sf_next_hop_put(next_hop);
    return true;
}

static void release(struct sf_retired *retired)
{
    struct sf_rib *rib = container_of(retired, struct sf_rib, retired);
    sf_fib_destroy(rib->fib);
    free(rib);
}

void sf_rib_retire(struct sf_rib *rib)
{
    sf_rib_walk(rib, put_reference, NULL);
    tdestroy(rib->standbys, free_standby);
    struct sf_fib_stats v4 = sf_fib_stats(rib->fib, SF_IPV4), v6 = sf_fib_stats(rib->fib, SF_IPV6);
    sf_reclaimer_retire(rib->next_hops->engine->reclaimer, &rib->retired,
                        v4.lookup_bytes + v4.store_bytes + v6.lookup_bytes + v6.store_bytes,
                        release);
}
