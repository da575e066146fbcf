/* Routing from the control thread. */
#ifndef SF_SLOWPATH_ROUTE_H
#define SF_SLOWPATH_ROUTE_H

#include "control/slowpath/resolver.h"

/* Takes over a sound packet, and routes it as a worker would, but leaves its TTL alone. `ingress`
 * is the port of the packet, or of the one that it answers. */
void sf_route_packet(struct sf_resolver *resolver, struct rte_mbuf *packet,
                     struct sf_interface *ingress);

#endif
