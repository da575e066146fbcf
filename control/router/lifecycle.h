/* Changes that reach across the parts: what must happen when a port goes, a link falls or an
 * address comes. */
#ifndef SF_CONTROL_ROUTER_LIFECYCLE_H
#define SF_CONTROL_ROUTER_LIFECYCLE_H

#include "control/router/router.h"

/* The port is gone at once, and its addresses, neighbours and routes follow in the background. The
 * job only waits until they have, and the device is closed. */
struct sf_job *sf_router_delete_port(struct sf_router *router, struct sf_interface *port,
                                     struct sf_error *error);

/* Acts on each device's news: its link, or its going or coming. Cost: small, unless there is any.
 */
void sf_router_poll_links(struct sf_router *router);

/* The same for one port and its VLANs, now, after a change to whether they should be up or receive.
 * If it `asks_new_mac`, no worker may be sending by them. Cost: linear in the ports. */
void sf_router_follow_port(struct sf_router *router, struct sf_interface *port, bool asks_new_mac);

/* Ends sf_ports_hold: every port comes into service, as if it had just been added. */
void sf_router_release_ports(struct sf_router *router);

/* Fails while a job of reconfig.h has the port. */
bool sf_check_not_changing(const struct sf_interface *port, struct sf_error *error);

/* With the routes that the address implies. `address` keeps its host bits: 192.0.2.1/24.
 * An address that was followed from Linux gives way to the operator's, who cannot delete it. */
bool sf_router_add_address(struct sf_router *router, struct sf_interface *port,
                           const struct sf_prefix *address, enum sf_origin origin,
                           struct sf_error *error);
bool sf_router_delete_address(struct sf_router *router, struct sf_interface *port,
                              const struct sf_prefix *address, struct sf_error *error);

/* Deletes an address, whatever its origin. */
bool sf_router_remove_address(struct sf_router *router, struct sf_interface *port,
                              struct sf_port_address *entry, struct sf_error *error);

/* With their routes too. The caller owns `address`, and unlinks it if the port closes. */
bool sf_router_add_virtual_address(struct sf_router *router, struct sf_interface *port,
                                   struct sf_virtual_address *address, struct sf_error *error);
bool sf_router_delete_virtual_address(struct sf_router *router, struct sf_interface *port,
                                      struct sf_virtual_address *address, struct sf_error *error);

#endif
