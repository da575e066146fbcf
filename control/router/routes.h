/* Changing routes: one at a time in the live table, or many at once in a copy of it. */
#ifndef SF_ROUTES_H
#define SF_ROUTES_H

#include "control/input/input.h"
#include "control/router/rib.h"

/* Refuses a prefix that has a route of this rank and metric already. */
bool sf_route_add(struct sf_router *router, const struct sf_route *route, enum sf_origin origin,
                  struct sf_error *error);
bool sf_route_replace(struct sf_router *router, const struct sf_route *route, enum sf_origin origin,
                      struct sf_error *error);

/* The best route from `origin` that agrees with whatever `pattern` states, or NULL. */
struct sf_next_hop *sf_route_find(const struct sf_router *router, const struct sf_route *pattern,
                                  enum sf_origin origin);

/* Deletes the route that sf_route_find gives. */
bool sf_route_delete(struct sf_router *router, const struct sf_route *pattern,
                     enum sf_origin origin, struct sf_error *error);

/* The routes that an operator would count: all but those to the router's own addresses. */
size_t sf_route_count(const struct sf_router *router);

/* A table being built aside. Nothing else may change routes or ports until it ends. */
struct sf_draft {
    struct sf_rib *rib;
    enum sf_origin origin;
    size_t added;
    long erasures_before;
};

/* Starts from a copy of the live table; with `replace`, less the routes that rank with `origin`.
 * Cost: linear in the routes. */
bool sf_draft_begin(struct sf_router *router, enum sf_origin origin, bool replace,
                    struct sf_draft *draft, struct sf_error *error);

/* An sf_route_visitor, whose context is the draft. */
bool sf_draft_add(void *draft, const struct sf_route *route, struct sf_error *error);

/* Each ends the draft. Publishing is one store: a burst sees the old table or the new one. */
void sf_draft_publish(struct sf_draft *draft);
void sf_draft_discard(struct sf_draft *draft);

/* Adds the routes of several files, all or nothing. "-" is stdin. */
bool sf_routes_load_files(struct sf_router *router, const char *const *paths, unsigned count,
                          unsigned spread, struct sf_error *error);

/* Takes the port out of every route, dropping those that have no other path. */
bool sf_routes_drop_port(struct sf_interface *port, struct sf_error *error);

#endif
