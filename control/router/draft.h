/* Changing many routes at once, in a copy of the table. */
#ifndef SF_DRAFT_H
#define SF_DRAFT_H

#include "control/router/vrf.h"

/* A table being built aside. Nothing else may change routes or ports until it ends. */
struct sf_draft {
    struct sf_vrf *vrf;
    struct sf_rib *rib;
    enum sf_origin origin;
    size_t added;
};

/* Starts from a copy of the live table; with `replace`, less the routes that rank with `origin`.
 * Cost: linear in the routes. */
bool sf_draft_begin(struct sf_vrf *vrf, enum sf_origin origin, bool replace, struct sf_draft *draft,
                    struct sf_error *error);

/* An sf_route_visitor, whose context is the draft. */
bool sf_draft_add(void *draft, const struct sf_route *route, struct sf_error *error);

/* Each ends the draft. Publishing is one store: a burst sees the old table or the new one. */
void sf_draft_publish(struct sf_draft *draft);
void sf_draft_discard(struct sf_draft *draft);

/* Adds the routes of several files, all or nothing. "-" is stdin. */
bool sf_routes_load_files(struct sf_vrf *vrf, const char *const *paths, unsigned count,
                          unsigned spread, struct sf_error *error);

/* Takes the port out of every route, dropping those that have no other path. */
bool sf_routes_drop_port(struct sf_vrf *vrf, struct sf_interface *port, struct sf_error *error);

#endif
