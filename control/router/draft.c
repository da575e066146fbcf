#include "control/router/draft.h"

#include <search.h>
#include <stdlib.h>

#include "control/router/static_routes.h"

struct route_name {
    struct sf_prefix prefix;
    uint8_t origin;
    uint16_t vrf;
    uint32_t metric;
};

/* Makes the draft agree with the live table about one route. */
static bool copy_again(struct sf_draft *draft, const struct route_name *name,
                       struct sf_error *error)
{
    const struct sf_prefix *prefix = &name->prefix;
    const struct sf_vrf *vrf = draft->vrfs->by_number[name->vrf];
    if (!vrf || !vrf->draft)
        return true;
    struct sf_next_hop *live = sf_rib_find(vrf->rib, prefix, name->origin, &name->metric);
    struct sf_next_hop *own = sf_rib_find(vrf->draft, prefix, name->origin, &name->metric);
    if (live == own)
        return true;
    return live ? sf_rib_set(vrf->draft, prefix, live, error)
                : sf_rib_remove(vrf->draft, prefix, own, error);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

static void note_deletion(struct sf_draft *draft, void **names, const char *name)
{
    if (tfind(name, names, compare_names))
        return;
    char *copy = strdup(name);
    if (copy && tsearch(copy, names, compare_names))
        return;
    free(copy);
    draft->failed = !sf_fail_memory(&draft->failure);
}

static bool check_not_deleted(void *const *names, const char *name, struct sf_error *error)
{
    return !tfind(name, names, compare_names) ||
           sf_fail_as(error, SF_BUSY, "%s was deleted and added again during the load", name);
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_draft *draft = context;
    if (event->kind == SF_PORT_DELETED)
        note_deletion(draft, &draft->deleted_ports, event->port->request.name);
    if (event->kind == SF_VRF_DELETED)
        note_deletion(draft, &draft->deleted_vrfs, event->vrf->name);
    if (!event->next_hop || !event->rib->live || draft->failed)
        return;
    const struct sf_next_hop_key *key = &event->next_hop->key;
    struct route_name name = {*event->prefix, key->origin, event->rib->vrf->number, key->metric};
    if (draft->complete)
        draft->failed = !copy_again(draft, &name, &draft->failure);
    else if (evbuffer_add(draft->changed, &name, sizeof(name)) != 0)
        draft->failed = !sf_fail_memory(&draft->failure);
}

bool sf_draft_open(struct sf_draft *draft, struct sf_error *error)
{
    draft->changed = evbuffer_new();
    if (!draft->changed)
        return sf_fail_memory(error);
    TAILQ_INSERT_TAIL(&draft->vrfs->drafts, draft, in_vrfs);
    sf_events_join(draft->vrfs->events, &draft->listener, hear, draft);
    return true;
}

enum sf_progress sf_draft_await_turn(struct sf_draft *draft, struct sf_error *error)
{
    /* The last tables must be gone, or a stalled worker would let whole tables pile up. */
    struct sf_ribs *ribs = draft->vrfs->ribs;
    if (draft != TAILQ_FIRST(&draft->vrfs->drafts) || sf_ribs_are_demolishing(ribs)) {
        draft->grace = (struct sf_grace){0};
        return SF_WAITING;
    }
    enum sf_progress progress = sf_grace_step(&draft->grace, ribs->engine, error);
    draft->has_turn = progress == SF_DONE;
    return progress;
}

static bool begin_copy(struct sf_draft *draft, struct sf_vrf *vrf, struct sf_error *error)
{
    if (!check_not_deleted(&draft->deleted_vrfs, vrf->name, error) ||
        !sf_vrf_open_draft(vrf, error))
        return false;
    draft->copying = vrf;
    if (draft->saver && draft->replaces)
        draft->saver->flush(draft->saver, vrf);
    sf_walk_begin(&draft->walk, vrf->rib->fib, NULL);
    return true;
}

static bool copy_prefix(struct sf_draft *draft, const struct sf_vrf *vrf,
                        const struct sf_prefix *prefix, struct sf_error *error)
{
    struct sf_next_hop *route;
    for (unsigned i = 0; (route = sf_rib_route(vrf->rib, prefix, i)); i++) {
        bool is_replaced =
            draft->replaces && sf_origins_rank_alike(route->key.origin, draft->origin);
        if (!is_replaced && !sf_rib_set(vrf->draft, prefix, route, error))
            return false;
    }
    return true;
}

enum sf_progress sf_draft_include(struct sf_draft *draft, struct sf_vrf *vrf,
                                  struct sf_error *error)
{
    if (!vrf->draft && !begin_copy(draft, vrf, error))
        return SF_FAILED;
    if (!draft->copying)
        return SF_DONE;
    unsigned long began = sf_step_begin();
    for (const struct sf_prefix *prefix; (prefix = sf_walk_next(&draft->walk));) {
        if (!copy_prefix(draft, vrf, prefix, error))
            return SF_FAILED;
        if (!sf_step_has_time(began))
            return SF_WORKING;
    }
    draft->copying = NULL;
    return SF_DONE;
}

bool sf_draft_add(struct sf_draft *draft, struct sf_vrf *vrf, const struct sf_route *route,
                  struct sf_error *error)
{
    struct sf_next_hop_key key;
    if (!sf_next_hop_key_in(vrf->draft, route, draft->origin, &key, error))
        return false;
    for (unsigned i = 0; draft->deleted_ports && i < key.path_count; i++)
        if (!check_not_deleted(&draft->deleted_ports,
                               vrf->ports->by_number[key.paths[i].port]->request.name, error))
            return false;
    if (!sf_rib_set_key(vrf->draft, &route->prefix, &key, error))
        return false;

    draft->added[vrf->number]++;
    draft->differs = draft->differs || !sf_route_is_present(vrf, &route->prefix, &key);
    if (draft->saver)
        draft->saver->add(draft->saver, vrf, &route->prefix,
                          sf_rib_find(vrf->draft, &route->prefix, key.origin, &key.metric));
    return true;
}

enum sf_progress sf_draft_complete(struct sf_draft *draft, struct sf_error *error)
{
    draft->complete = true;
    if (draft->failed) {
        *error = draft->failure;
        return SF_FAILED;
    }
    unsigned long began = sf_step_begin();
    for (struct route_name name; evbuffer_remove(draft->changed, &name, sizeof(name)) > 0;) {
        if (!copy_again(draft, &name, error))
            return SF_FAILED;
        if (!sf_step_has_time(began))
            return SF_WORKING;
    }
    const struct sf_vrf *vrf;
    SF_FOR_EACH_VRF(vrf, draft->vrfs)
        if (vrf->draft && !sf_rib_check_draft(vrf->draft, vrf->rib, error))
            return SF_FAILED;
    return SF_DONE;
}

void sf_draft_discard(struct sf_draft *draft)
{
    if (!draft->changed)
        return;
    sf_events_leave(&draft->listener);
    TAILQ_REMOVE(&draft->vrfs->drafts, draft, in_vrfs);
    evbuffer_free(draft->changed);
    draft->changed = NULL;
    tdestroy(draft->deleted_ports, free);
    tdestroy(draft->deleted_vrfs, free);
    if (!draft->has_turn)
        return;
    struct sf_vrf *vrf;
    SF_FOR_EACH_VRF(vrf, draft->vrfs) {
        sf_rib_release(vrf->draft);
        vrf->draft = NULL;
    }
}

void sf_draft_publish(struct sf_draft *draft)
{
    struct sf_vrf *vrf;
    SF_FOR_EACH_VRF(vrf, draft->vrfs) {
        if (!vrf->draft)
            continue;
        draft->differs |= vrf->draft->count != vrf->rib->count;
        sf_vrf_swap(vrf, sf_rib_hold(vrf->draft));
        vrf->route_changes += draft->added[vrf->number];
    }
    sf_announce(draft->vrfs->events, (struct sf_event){.kind = SF_DRAFT_PUBLISHED});
    sf_draft_discard(draft);
}
