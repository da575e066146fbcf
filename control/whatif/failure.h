/* Cutting the links of an offline router. From there on it does what a live one does.
 *
 * Threads: the router's. Cost: linear in the ports, and that of the failover. */
#ifndef SF_CONTROL_WHATIF_FAILURE_H
#define SF_CONTROL_WHATIF_FAILURE_H

#include "control/router/router.h"

/* Whether the port is that link, or a VLAN on it. A route file declares no VLANs, so of its ports
 * eth0.100 is taken to be on eth0. */
bool sf_is_on_link(const struct sf_interface *port, const char *link);

void sf_set_link(struct sf_router *router, const char *link, bool up);

/* Cuts them all at once. Each name is that of a link, or of a device. A bond goes down when it has
 * too few members left. */
bool sf_cut_links(struct sf_router *router, const char *const *names, unsigned count,
                  struct sf_error *error);

#endif
