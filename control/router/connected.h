/* The routes that the router's own addresses imply. */
#ifndef SF_CONTROL_ROUTER_CONNECTED_H
#define SF_CONTROL_ROUTER_CONNECTED_H

#include "control/router/vrf.h"

/* Adds or deletes those that `address` alone implies, before the port gains or loses it. */
bool sf_connected_change(struct sf_vrf *vrf, const struct sf_interface *port,
                         const struct sf_prefix *address, bool present, struct sf_error *error);

/* Moves those of all the port's addresses, none of which clashes in `to`.
 * Cost: linear in the addresses. */
bool sf_connected_move(struct sf_vrf *from, struct sf_vrf *to, const struct sf_interface *port,
                       struct sf_error *error);

/* The port with the longest network that holds `address`, or NULL.
 * Cost: one get for each length that the table's networks have. */
struct sf_interface *sf_connected_port(const struct sf_vrf *vrf, const struct sf_address *address);

#endif
