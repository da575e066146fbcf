#include "control/router/draft.h"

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

static void hear(void *context, const struct sf_event *event)
{
    struct sf_draft *draft = context;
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
    sf_events_join(draft->vrfs->events, &draft->listener, hear, draft);
    return true;
}

enum sf_progress sf_draft_await_turn(struct sf_draft *draft, struct sf_error *error)
{
    /* The last tables must be gone, or a stalled worker would let whole tables pile up. */
    struct sf_ribs *ribs = draft->vrfs->ribs;
    if (ribs->drafting || sf_ribs_are_demolishing(ribs)) {
        draft->grace = (struct sf_grace){0};
        return SF_WAITING;
    }
    enum sf_progress progress = sf_grace_step(&draft->grace, ribs->engine, error);
    ribs->drafting = draft->has_turn = progress == SF_DONE;
    return progress;
}

static bool begin_copy(struct sf_draft *draft, struct sf_vrf *vrf, struct sf_error *error)
{
    if (!sf_vrf_open_draft(vrf, error))
        return false;
    draft->copying = vrf;
    draft->flushed = false;
    sf_walk_begin(&draft->walk, vrf->rib->fib, NULL);
    return true;
}

static bool copy_prefix(struct sf_draft *draft, const struct sf_vrf *vrf,
                        const struct sf_prefix *prefix, struct sf_error *error)
{
    struct sf_next_hop *route;
    for (unsigned i = 0; (route = sf_rib_route(vrf->rib, prefix, i)); i++) {
        if (draft->replaces && sf_origins_rank_alike(route->key.origin, draft->origin))
            draft->flushed |= route->key.origin == SF_FROM_CONFIG;
        else if (!sf_rib_set(vrf->draft, prefix, route, error))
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
    if (draft->flushed)
        sf_announce(vrf->draft->events, (struct sf_event){SF_DRAFT_FLUSHED, .rib = vrf->draft});
    return SF_DONE;
}

bool sf_draft_add(struct sf_draft *draft, struct sf_vrf *vrf, const struct sf_route *route,
                  struct sf_error *error)
{
    struct sf_next_hop_key key;
    draft->added[vrf->number]++;
    return sf_next_hop_key_in(vrf->draft, route, draft->origin, &key, error) &&
           sf_rib_set_key(vrf->draft, &route->prefix, &key, error);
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

static void end(struct sf_draft *draft, enum sf_event_kind how)
{
    sf_events_leave(&draft->listener);
    if (draft->changed)
        evbuffer_free(draft->changed);
    draft->changed = NULL;
    if (!draft->has_turn)
        return;
    struct sf_ribs *ribs = draft->vrfs->ribs;
    sf_announce(ribs->events, (struct sf_event){.kind = how});
    ribs->drafting = draft->has_turn = false;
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
        if (vrf->draft)
            sf_vrf_swap(vrf, sf_rib_hold(vrf->draft));
        vrf->route_changes += draft->added[vrf->number];
    }
    end(draft, SF_DRAFT_PUBLISHED);
}

void sf_draft_discard(struct sf_draft *draft)
{
    end(draft, SF_DRAFT_DISCARDED);
}
