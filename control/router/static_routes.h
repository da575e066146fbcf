/* Changing a table one route at a time, as an operator writes them. */
#ifndef SF_CONTROL_ROUTER_STATIC_ROUTES_H
#define SF_CONTROL_ROUTER_STATIC_ROUTES_H

#include "control/router/vrf.h"

/* Turns names into numbers. A gateway that was given without a port is looked for in `rib`, which
 * is a VRF's table or its draft. */
bool sf_next_hop_key_in(const struct sf_rib *rib, const struct sf_route *route,
                        enum sf_origin origin, struct sf_next_hop_key *key, struct sf_error *error);

static inline bool sf_next_hop_key_from_route(const struct sf_vrf *vrf,
                                              const struct sf_route *route, enum sf_origin origin,
                                              struct sf_next_hop_key *key, struct sf_error *error)
{
    return sf_next_hop_key_in(vrf->rib, route, origin, key, error);
}

/* Refuses a prefix that has a route of this rank and metric already. */
bool sf_route_add(struct sf_vrf *vrf, const struct sf_route *route, enum sf_origin origin,
                  struct sf_error *error);
bool sf_route_replace(struct sf_vrf *vrf, const struct sf_route *route, enum sf_origin origin,
                      struct sf_error *error);

/* Whether the VRF has that very route, from the configuration or from the socket. */
bool sf_route_is_present(const struct sf_vrf *vrf, const struct sf_prefix *prefix,
                         const struct sf_next_hop_key *key);

/* The best route from `origin` that agrees with whatever `pattern` states, or NULL. */
struct sf_next_hop *sf_route_find(const struct sf_vrf *vrf, const struct sf_route *pattern,
                                  enum sf_origin origin);

/* Deletes the route that sf_route_find gives. */
bool sf_route_delete(struct sf_vrf *vrf, const struct sf_route *pattern, enum sf_origin origin,
                     struct sf_error *error);

#endif
