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

/* With the routes that the address implies. `address` keeps its host bits: 192.0.2.1/24. */
bool sf_router_add_address(struct sf_router *router, struct sf_interface *port,
                           const struct sf_prefix *address, enum sf_origin origin,
                           struct sf_error *error);
bool sf_router_delete_address(struct sf_router *router, struct sf_interface *port,
                              const struct sf_prefix *address, struct sf_error *error);

#endif
