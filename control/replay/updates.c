#include "control/replay/updates.h"

#include <stdlib.h>

#include "control/route_files/route_file.h"
#include "control/router/static_routes.h"

/* Each next hop here holds a reference. */
struct update {
    struct sf_vrf *vrf;
    struct sf_prefix prefix;
    bool withdraws;
    bool has_metric;
    uint32_t metric;
    struct sf_next_hop *next_hop; /* to set; for a withdrawal, the one to match or NULL for any */
    struct sf_next_hop *displaced;
};

struct sf_updates {
    struct sf_router *router;
    struct update *list;
    size_t count, capacity, done;
};

static bool append(struct sf_updates *updates, const struct sf_route *route, bool withdraws,
                   struct sf_error *error)
{
    if (updates->count == SF_MAX_ROUTES)
        return sf_fail(error, "more than %d changes", SF_MAX_ROUTES);
    if (updates->count == updates->capacity) {
        size_t capacity = 2 * updates->capacity + 64;
        struct update *list = reallocarray(updates->list, capacity, sizeof(*list));
        if (!list)
            return sf_fail_memory(error);
        updates->list = list;
        updates->capacity = capacity;
    }

    struct sf_vrf *vrf = sf_vrfs_of_route(&updates->router->vrfs, route, error);
    if (!vrf)
        return false;
    struct update update = {vrf,           route->prefix, withdraws, route->has_metric,
                            route->metric, NULL,          NULL};
    if (!withdraws || route->path_count > 0 || route->kind != SF_ROUTE_UNICAST) {
        struct sf_next_hop_key key;
        if (!sf_next_hop_key_from_route(vrf, route, SF_FROM_CONFIG, &key, error))
            return false;
        update.next_hop = sf_next_hop_get(&updates->router->next_hops, &key, error);
        if (!update.next_hop)
            return false;
    }
    updates->list[updates->count++] = update;
    return true;
}

static bool append_set(void *updates, const struct sf_route *route, struct sf_error *error)
{
    return append(updates, route, false, error);
}

static bool append_withdrawal(void *updates, const struct sf_route *route, struct sf_error *error)
{
    return append(updates, route, true, error);
}

/* A change names its VRF itself, and so is not asked about. */
static bool is_main(void *updates, const char *table)
{
    (void)updates;
    return !*table;
}

struct sf_updates *sf_updates_load(struct sf_router *router, const char *path, unsigned spread,
                                   struct sf_error *error)
{
    struct sf_updates *updates = calloc(1, sizeof(*updates));
    if (!updates) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    updates->router = router;
    struct sf_input *input = sf_input_open(path, error);
    struct sf_route_reading reading = {spread,  append_set, append_withdrawal,
                                       is_main, updates,    .without_vrfs = true};
    bool read = input && sf_route_file_read_tables(input, &reading, error);
    if (input)
        sf_input_close(input);
    if (read)
        return updates;
    sf_updates_destroy(updates);
    return NULL;
}

static struct sf_next_hop *route_displaced_by(const struct update *update)
{
    if (!update->withdraws)
        return sf_rib_find(update->vrf->rib, &update->prefix, SF_FROM_CONFIG, &update->metric);

    struct sf_route pattern;
    pattern.kind = SF_ROUTE_UNICAST;
    pattern.path_count = 0;
    if (update->next_hop)
        sf_next_hop_describe(update->next_hop, &pattern);
    pattern.prefix = update->prefix;
    pattern.metric = update->metric;
    pattern.has_metric = update->has_metric;
    return sf_route_find(update->vrf, &pattern, SF_FROM_CONFIG);
}

bool sf_updates_are_due(const struct sf_updates *updates, double share)
{
    return updates->done < (size_t)(share * (double)updates->count);
}

bool sf_updates_catch_up(struct sf_updates *updates, double share, uint64_t *applied,
                         struct sf_error *error)
{
    while (sf_updates_are_due(updates, share)) {
        struct update *update = &updates->list[updates->done++];
        struct sf_rib *rib = update->vrf->rib;
        update->displaced = route_displaced_by(update);
        if (update->displaced)
            update->displaced->references++;
        else if (update->withdraws)
            continue;
        if (update->withdraws ? !sf_rib_remove(rib, &update->prefix, update->displaced, error)
                              : !sf_rib_set(rib, &update->prefix, update->next_hop, error))
            return false;
        ++*applied;
    }
    return true;
}

bool sf_updates_rewind(struct sf_updates *updates, struct sf_error *error)
{
    while (updates->done > 0) {
        struct update *update = &updates->list[--updates->done];
        struct sf_rib *rib = update->vrf->rib;
        if (update->displaced) {
            if (!sf_rib_set(rib, &update->prefix, update->displaced, error))
                return false;
            sf_next_hop_put(update->displaced);
            update->displaced = NULL;
        } else if (!update->withdraws) {
            struct sf_next_hop *added = route_displaced_by(update);
            if (added && !sf_rib_remove(rib, &update->prefix, added, error))
                return false;
        }
    }
    return true;
}

void sf_updates_destroy(struct sf_updates *updates)
{
    if (!updates)
        return;
    for (size_t i = 0; i < updates->count; i++) {
        if (updates->list[i].next_hop)
            sf_next_hop_put(updates->list[i].next_hop);
        if (updates->list[i].displaced)
            sf_next_hop_put(updates->list[i].displaced);
    }
    free(updates->list);
    free(updates);
}
