/* Routing from the control thread. */
#ifndef SF_CONTROL_SLOWPATH_ROUTE_H
#define SF_CONTROL_SLOWPATH_ROUTE_H

#include "control/slowpath/resolver.h"

/* Takes over a sound packet that came by `ingress`, and routes it as a worker would, but leaves its
 * TTL alone. */
void sf_route_packet(struct sf_resolver *resolver, struct rte_mbuf *packet,
                     struct sf_interface *ingress);

/* Likewise for the router's answer to one. No worker has charged for finding its neighbour, so that
 * is charged to `searches`. Otherwise a flood from made-up senders would turn into a storm of
 * questions. */
void sf_route_reply(struct sf_resolver *resolver, struct rte_mbuf *packet,
                    struct sf_interface *ingress, struct sf_policer *searches);

#endif
