#include "control/router/draft.h"

#include "control/router/settle.h"
#include "control/router/static_routes.h"
#include "control/routes/route_file.h"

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
    sf_keep_alive(copy->draft->rib->events);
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

static bool begin(struct sf_vrf *vrf, struct copy *copy)
{
    /* Otherwise a stalled worker would let whole tables pile up. */
    if (!sf_settle(vrf->rib->next_hops->engine, copy->error))
        return false;
    struct sf_draft *draft = copy->draft;
    draft->added = 0;
    draft->vrf = vrf;
    draft->rib = sf_rib_create(vrf->rib->next_hops, vrf->rib->events, vrf->rib->seed);
    if (!draft->rib)
        return sf_fail_memory(copy->error);
    if (!sf_rib_walk(vrf->rib, copy_route, copy)) {
        sf_draft_discard(draft);
        return false;
    }
    if (copy->dropped_configured)
        sf_announce(draft->rib->events, (struct sf_event){SF_DRAFT_FLUSHED, .rib = draft->rib});
    return true;
}

bool sf_draft_begin(struct sf_vrf *vrf, enum sf_origin origin, bool replace, struct sf_draft *draft,
                    struct sf_error *error)
{
    draft->origin = origin;
    return begin(vrf, &(struct copy){.draft = draft, .without_origin = replace, .error = error});
}

bool sf_draft_add(void *draft, const struct sf_route *route, struct sf_error *error)
{
    struct sf_draft *self = draft;
    self->added++;
    sf_keep_alive(self->rib->events);
    struct sf_next_hop_key key;
    return sf_next_hop_key_from_route(self->vrf, route, self->origin, &key, error) &&
           sf_rib_set_key(self->rib, &route->prefix, &key, error);
}

void sf_draft_publish(struct sf_draft *draft)
{
    sf_vrf_swap(draft->vrf, draft->rib);
    draft->vrf->route_changes += draft->added;
    sf_announce(draft->rib->events, (struct sf_event){SF_DRAFT_PUBLISHED, .rib = draft->rib});
}

void sf_draft_discard(struct sf_draft *draft)
{
    sf_announce(draft->rib->events, (struct sf_event){SF_DRAFT_DISCARDED, .rib = draft->rib});
    sf_rib_retire(draft->rib);
}

bool sf_routes_load_files(struct sf_vrf *vrf, const char *const *paths, unsigned count,
                          unsigned spread, struct sf_error *error)
{
    struct sf_draft draft;
    if (!sf_draft_begin(vrf, SF_FROM_CONFIG, false, &draft, error))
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

bool sf_routes_drop_port(struct sf_vrf *vrf, struct sf_interface *port, struct sf_error *error)
{
    struct sf_draft draft = {0};
    if (!begin(vrf, &(struct copy){.draft = &draft, .without_port = port, .error = error}))
        return false;
    sf_draft_publish(&draft);
    return true;
}
