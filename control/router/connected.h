/* The routes that the router's own addresses imply. */
#ifndef SF_CONTROL_ROUTER_CONNECTED_H
#define SF_CONTROL_ROUTER_CONNECTED_H

#include "control/router/vrf.h"

/* Adds or deletes those that `address` alone implies, before the port gains or loses it. */
bool sf_connected_change(struct sf_vrf *vrf, const struct sf_interface *port,
                         const struct sf_prefix *address, bool present, struct sf_error *error);

/* Likewise for a virtual address, while it is not in the port's list. */
bool sf_connected_change_virtual(struct sf_vrf *vrf, const struct sf_interface *port,
                                 const struct sf_virtual_address *address, bool present,
                                 struct sf_error *error);

/* Moves those of all the port's addresses. Cost: linear in the addresses. */
bool sf_connected_move(struct sf_vrf *from, struct sf_vrf *to, const struct sf_interface *port,
                       struct sf_error *error);

#endif
