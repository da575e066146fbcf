#include "control/router/draft.h"

#include "control/router/static_routes.h"

struct route_name {
    struct sf_prefix prefix;
    uint8_t origin;
    uint32_t metric;
};

/* Makes the draft agree with the live table about one route. */
static bool copy_again(struct sf_draft *draft, const struct route_name *name,
                       struct sf_error *error)
{
    const struct sf_prefix *prefix = &name->prefix;
    struct sf_next_hop *live = sf_rib_find(draft->vrf->rib, prefix, name->origin, &name->metric);
    struct sf_next_hop *own = sf_rib_find(draft->rib, prefix, name->origin, &name->metric);
    if (live == own)
        return true;
    return live ? sf_rib_set(draft->rib, prefix, live, error)
                : sf_rib_remove(draft->rib, prefix, own, error);
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_draft *draft = context;
    if (event->rib != draft->vrf->rib || !event->next_hop || draft->failed)
        return;
    const struct sf_next_hop_key *key = &event->next_hop->key;
    struct route_name name = {*event->prefix, key->origin, key->metric};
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
    sf_events_join(draft->vrf->rib->events, &draft->listener, hear, draft);
    return true;
}

static enum sf_progress begin(struct sf_draft *draft, struct sf_error *error)
{
    /* The last table must be gone, or a stalled worker would let whole tables pile up. */
    struct sf_ribs *ribs = draft->vrf->rib->ribs;
    if (ribs->drafting || sf_ribs_are_demolishing(ribs)) {
        draft->settling = (struct sf_settling){0};
        return SF_WAITING;
    }
    enum sf_progress progress = sf_settle_step(&draft->settling, ribs->next_hops->engine, error);
    if (progress != SF_DONE)
        return progress;

    draft->rib = sf_rib_create(ribs);
    if (!draft->rib)
        return sf_done_if(sf_fail_memory(error));
    ribs->drafting = true;
    sf_walk_begin(&draft->walk, draft->vrf->rib->fib, NULL);
    return SF_WORKING;
}

static bool copy_prefix(struct sf_draft *draft, const struct sf_prefix *prefix,
                        struct sf_error *error)
{
    struct sf_next_hop *route;
    for (unsigned i = 0; (route = sf_rib_route(draft->vrf->rib, prefix, i)); i++) {
        if (draft->replaces && sf_origins_rank_alike(route->key.origin, draft->origin))
            draft->flushed |= route->key.origin == SF_FROM_CONFIG;
        else if (!sf_rib_set(draft->rib, prefix, route, error))
            return false;
    }
    return true;
}

enum sf_progress sf_draft_copy(struct sf_draft *draft, struct sf_error *error)
{
    if (!draft->rib)
        return begin(draft, error);
    unsigned long began = sf_step_begin();
    for (const struct sf_prefix *prefix; (prefix = sf_walk_next(&draft->walk));) {
        if (!copy_prefix(draft, prefix, error))
            return SF_FAILED;
        if (!sf_step_has_time(began))
            return SF_WORKING;
    }
    if (draft->flushed)
        sf_announce(draft->rib->events, (struct sf_event){SF_DRAFT_FLUSHED, .rib = draft->rib});
    return SF_DONE;
}

bool sf_draft_add(struct sf_draft *draft, const struct sf_route *route, struct sf_error *error)
{
    struct sf_next_hop_key key;
    draft->added++;
    return sf_next_hop_key_from_route(draft->vrf, route, draft->origin, &key, error) &&
           sf_rib_set_key(draft->rib, &route->prefix, &key, error);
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
    return SF_DONE;
}

static void end(struct sf_draft *draft, enum sf_event_kind how)
{
    sf_events_leave(&draft->listener);
    if (draft->changed)
        evbuffer_free(draft->changed);
    draft->changed = NULL;
    if (!draft->rib)
        return;
    sf_announce(draft->rib->events, (struct sf_event){how, .rib = draft->rib});
    draft->rib->ribs->drafting = false;
    sf_rib_release(draft->rib);
    draft->rib = NULL;
}

void sf_draft_publish(struct sf_draft *draft)
{
    sf_vrf_swap(draft->vrf, sf_rib_hold(draft->rib));
    draft->vrf->route_changes += draft->added;
    end(draft, SF_DRAFT_PUBLISHED);
}

void sf_draft_discard(struct sf_draft *draft)
{
    end(draft, SF_DRAFT_DISCARDED);
}
