#include "control/router/routes.h"

#include "control/routes/address.h"
#include "control/routes/route_file.h"

static bool set_route(struct sf_rib *rib, const struct sf_route *route, enum sf_origin origin,
                      struct sf_error *error)
{
    struct sf_next_hop_key key;
    return sf_next_hop_key_from_route(rib->router, route, origin, &key, error) &&
           sf_rib_set_key(rib, &route->prefix, &key, error);
}

bool sf_route_replace(struct sf_router *router, const struct sf_route *route, enum sf_origin origin,
                      struct sf_error *error)
{
    if (!set_route(router->rib, route, origin, error))
        return false;
    router->route_changes++;
    return true;
}

bool sf_route_add(struct sf_router *router, const struct sf_route *route, enum sf_origin origin,
                  struct sf_error *error)
{
    if (sf_rib_find(router->rib, &route->prefix, origin, &route->metric))
        return sf_fail(error, "%s has a route with metric %u already; `route replace` changes it",
                       sf_prefix_text(&route->prefix).text, route->metric);
    return sf_route_replace(router, route, origin, error);
}

static bool agrees(const struct sf_next_hop *next_hop, const struct sf_route *pattern)
{
    const struct sf_next_hop_key *key = &next_hop->key;
    if ((pattern->has_metric && pattern->metric != key->metric) ||
        (pattern->kind != SF_ROUTE_UNICAST && pattern->kind != key->kind))
        return false;
    if (pattern->kind != SF_ROUTE_UNICAST || pattern->path_count == 0)
        return true;

    bool same = pattern->path_count == key->path_count;
    for (unsigned i = 0; same && i < key->path_count; i++) {
        const struct sf_path *path = &pattern->paths[i];
        const char *port = next_hop->router->ports[key->paths[i].port]->request.name;
        same = (!*path->port || strcmp(path->port, port) == 0) &&
               (!path->gateway.family || sf_address_equal(&path->gateway, &key->paths[i].gateway));
    }
    return same;
}

struct sf_next_hop *sf_route_find(const struct sf_router *router, const struct sf_route *pattern,
                                  enum sf_origin origin)
{
    struct sf_next_hop *route;
    for (unsigned i = 0; (route = sf_rib_route(router->rib, &pattern->prefix, i)); i++)
        if (sf_origins_rank_alike(route->key.origin, origin) && agrees(route, pattern))
            break;
    return route;
}

bool sf_route_delete(struct sf_router *router, const struct sf_route *pattern,
                     enum sf_origin origin, struct sf_error *error)
{
    struct sf_next_hop *route = sf_route_find(router, pattern, origin);
    if (route) {
        bool removed = sf_rib_remove(router->rib, &pattern->prefix, route, error);
        router->route_changes += removed;
        return removed;
    }

    struct sf_short_text prefix = sf_prefix_text(&pattern->prefix);
    const struct sf_next_hop *best = sf_rib_route(router->rib, &pattern->prefix, 0);
    if (!best)
        return sf_fail(error, "there is no route to %s", prefix.text);
    if (sf_rib_find(router->rib, &pattern->prefix, origin, NULL))
        return sf_fail(error, "no route to %s has that next hop and metric", prefix.text);
    return sf_fail(error, "the route to %s comes from %s; remove it there", prefix.text,
                   best->key.origin == SF_FROM_ADDRESS ? "a port's address" : "the kernel");
}

size_t sf_route_count(const struct sf_router *router)
{
    return router->rib->count - router->rib->own_address_count;
}

/* What to leave out of a copy of the live table. */
struct copy {
    struct sf_draft *draft;
    bool without_origin;
    const struct sf_interface *without_port;
    bool dropped_configured;
    struct sf_error *error;
};

static bool copy_route(void *context, const struct sf_prefix *prefix, struct sf_next_hop *next_hop)
{
    struct copy *copy = context;
    const struct sf_next_hop_key *old = &next_hop->key;
    sf_router_keep_alive(next_hop->router);
    if (copy->without_origin && sf_origins_rank_alike(old->origin, copy->draft->origin)) {
        copy->dropped_configured |= old->origin == SF_FROM_CONFIG;
        return true;
    }

    struct sf_next_hop_key key;
    memcpy(&key, old, offsetof(struct sf_next_hop_key, paths));
    key.path_count = 0;
    for (unsigned i = 0; i < old->path_count; i++)
        if (!copy->without_port || old->paths[i].port != copy->without_port->number)
            key.paths[key.path_count++] = old->paths[i];
    if (key.path_count == old->path_count)
        return sf_rib_set(copy->draft->rib, prefix, next_hop, copy->error);
    if (key.path_count == 1) /* it has nothing left to be weighed against */
        key.paths[0].weight = 1;
    return key.path_count == 0 || sf_rib_set_key(copy->draft->rib, prefix, &key, copy->error);
}

static bool begin(struct sf_router *router, struct copy *copy)
{
    /* Otherwise a stalled worker would let whole tables pile up. */
    if (!sf_router_settle(router, copy->error))
        return false;
    struct sf_draft *draft = copy->draft;
    draft->added = 0;
    draft->erasures_before = router->erasures ? ftell(router->erasures) : 0;
    draft->rib = sf_rib_create(router);
    if (!draft->rib)
        return sf_fail_memory(copy->error);
    if (!sf_rib_walk(router->rib, copy_route, copy)) {
        sf_draft_discard(draft);
        return false;
    }
    if (copy->dropped_configured)
        sf_router_note_erasure(router, SF_FROM_CONFIG, "route flush");
    return true;
}

bool sf_draft_begin(struct sf_router *router, enum sf_origin origin, bool replace,
                    struct sf_draft *draft, struct sf_error *error)
{
    draft->origin = origin;
    return begin(router, &(struct copy){.draft = draft, .without_origin = replace, .error = error});
}

bool sf_draft_add(void *draft, const struct sf_route *route, struct sf_error *error)
{
    struct sf_draft *self = draft;
    self->added++;
    sf_router_keep_alive(self->rib->router);
    return set_route(self->rib, route, self->origin, error);
}

void sf_draft_publish(struct sf_draft *draft)
{
    struct sf_router *router = draft->rib->router;
    /* Release, pairing with sf_forwarding_fib: the table and its next hops are complete. */
    atomic_store_explicit(&router->forwarding->fib, draft->rib->fib, memory_order_release);
    sf_rib_retire(router->rib);
    router->rib = draft->rib;
    router->route_changes += draft->added;
}

void sf_draft_discard(struct sf_draft *draft)
{
    FILE *erasures = draft->rib->router->erasures;
    if (erasures)
        fseek(erasures, draft->erasures_before, SEEK_SET);
    sf_rib_retire(draft->rib);
}

bool sf_routes_load_files(struct sf_router *router, const char *const *paths, unsigned count,
                          unsigned spread, struct sf_error *error)
{
    struct sf_draft draft;
    if (!sf_draft_begin(router, SF_FROM_CONFIG, false, &draft, error))
        return false;
    for (unsigned i = 0; i < count; i++) {
        struct sf_input *input = sf_input_open(paths[i], error);
        bool read = input && sf_route_file_read(input, spread, sf_draft_add, &draft, error);
        if (input)
            sf_input_close(input);
        if (!read) {
            sf_draft_discard(&draft);
            return false;
        }
    }
    sf_draft_publish(&draft);
    return true;
}

bool sf_routes_drop_port(struct sf_interface *port, struct sf_error *error)
{
    struct sf_draft draft = {0};
    if (!begin(port->router, &(struct copy){.draft = &draft, .without_port = port, .error = error}))
        return false;
    sf_draft_publish(&draft);
    return true;
}
