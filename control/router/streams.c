#include "control/router/streams.h"

#include <search.h>
#include <stdlib.h>

#include "control/base/tree.h"
#include "control/route_files/address.h"
#include "dataplane/bits.h"

static int compare_keys(const void *left, const void *right)
{
    const struct sf_stream_id *a = left, *b = right;
    int order = a->vrf != b->vrf ? a->vrf - b->vrf : sf_address_compare(&a->group, &b->group);
    return order ? order : sf_address_compare(&a->source, &b->source);
}

static void free_entry(void *node)
{
    struct sf_stream_entry *entry = node;
    for (unsigned rank = 0; rank < SF_MROUTE_RANKS; rank++)
        free(entry->routes[rank]);
    free(entry->members);
    free(entry);
}

void sf_streams_release(struct sf_streams *streams)
{
    tdestroy(streams->tree, free_entry);
    sf_mfib_destroy(streams->mfib);
}

/* Takes deleted ports out of a route, and returns whether it still stands. config/settle.c does the
 * same to the saved state. */
static bool shed(const struct sf_streams *streams, struct sf_mroute *route, unsigned vrf)
{
    if (route->vrf_generation != streams->of_vrf[vrf].generation ||
        !sf_ports_numbered(streams->ports, route->iif))
        return false;
    unsigned kept = 0;
    for (unsigned i = 0; i < route->oif_count; i++)
        if (sf_ports_numbered(streams->ports, route->oifs[i]))
            route->oifs[kept++] = route->oifs[i];
    route->oif_count = kept;
    return kept > 0 || route->origin == SF_FROM_KERNEL;
}

static struct sf_stream_entry *tidied(const struct sf_streams *streams,
                                      struct sf_stream_entry *entry)
{
    for (unsigned rank = 0; entry && rank < SF_MROUTE_RANKS; rank++) {
        if (entry->routes[rank] && !shed(streams, entry->routes[rank], entry->key.vrf)) {
            free(entry->routes[rank]);
            entry->routes[rank] = NULL;
        }
    }
    return entry;
}

struct sf_stream_entry *sf_streams_find(struct sf_streams *streams, const struct sf_stream_id *key)
{
    struct sf_stream_entry *const *node = tfind(key, &streams->tree, compare_keys);
    return node ? tidied(streams, *node) : NULL;
}

struct sf_stream_entry *sf_streams_after(struct sf_streams *streams, const struct sf_stream_id *key)
{
    return tidied(streams, sf_tree_after(key, &streams->tree, compare_keys));
}

void sf_streams_publish_port(const struct sf_streams *streams, const struct sf_interface *port)
{
    sf_publish_multicast(port->engine, port->number, streams->of_vrf[port->vrf].count > 0);
}

static void count_entry(struct sf_streams *streams, unsigned vrf, int change)
{
    bool had_any = streams->of_vrf[vrf].count > 0;
    streams->count += change;
    streams->of_vrf[vrf].count += change;
    if (had_any && streams->of_vrf[vrf].count > 0)
        return;
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &streams->ports->list, in_list)
        if (port->vrf == vrf)
            sf_streams_publish_port(streams, port);
}

struct sf_stream_entry *sf_streams_get(struct sf_streams *streams, const struct sf_stream_id *key,
                                       struct sf_error *error)
{
    struct sf_stream_entry *entry = sf_streams_find(streams, key);
    if (entry)
        return entry;
    if (streams->count == SF_MAX_STREAMS) {
        sf_error_set_as(error, SF_OVER_LIMIT, "there are %d multicast streams already, the limit",
                        SF_MAX_STREAMS);
        return NULL;
    }
    entry = calloc(1, sizeof(*entry));
    if (entry)
        entry->key = *key;
    if (!entry || !tsearch(entry, &streams->tree, compare_keys)) {
        free(entry);
        (void)sf_fail_memory(error);
        return NULL;
    }
    count_entry(streams, key->vrf, 1);
    return entry;
}

static void toggle_members(struct sf_port_bitmap *ports, const struct sf_stream_entry *entry)
{
    for (unsigned i = 0; entry && i < entry->member_count; i++)
        ports->words[entry->members[i] / 64] ^= UINT64_C(1) << entry->members[i] % 64;
}

void sf_streams_merge(struct sf_streams *streams, const struct sf_stream_entry *entry,
                      struct sf_stream_state *state)
{
    const struct sf_stream_id any = {.group = entry->key.group, .vrf = entry->key.vrf};
    const struct sf_stream_entry *group =
        entry->key.source.family ? sf_streams_find(streams, &any) : NULL;
    struct sf_port_bitmap oifs = {};
    toggle_members(&oifs, entry);
    toggle_members(&oifs, group);
    state->is_joined = entry->member_count > 0 || (group && group->member_count > 0);
    state->iif = SF_IIF_BY_ROUTE;
    for (unsigned rank = SF_MROUTE_RANKS; rank-- > 0;) {
        const struct sf_mroute *route = entry->routes[rank];
        state->routes[rank] = route = route || !group ? route : group->routes[rank];
        if (!route)
            continue;
        state->iif = route->iif;
        for (unsigned i = 0; i < route->oif_count; i++)
            sf_port_bitmap_add(&oifs, route->oifs[i]);
    }

    state->oif_count = 0;
    for (unsigned word = 0; word < RTE_DIM(oifs.words); word++) {
        SF_FOR_EACH_BIT(bit, oifs.words[word]) {
            unsigned port = 64 * word + bit;
            if (port != state->iif && sf_ports_numbered(streams->ports, port))
                state->oifs[state->oif_count++] = port;
        }
    }
}

bool sf_streams_publish(struct sf_streams *streams, struct sf_stream_entry *entry,
                        struct sf_error *error)
{
    if (!sf_stream_entry_is_empty(entry)) {
        struct sf_stream_state state;
        sf_streams_merge(streams, entry, &state);
        return sf_mfib_set(streams->mfib, &entry->key, state.iif, state.oifs, state.oif_count,
                           error);
    }
    sf_mfib_delete(streams->mfib, &entry->key);
    tdelete(entry, &streams->tree, compare_keys);
    count_entry(streams, entry->key.vrf, -1);
    free_entry(entry);
    return true;
}
