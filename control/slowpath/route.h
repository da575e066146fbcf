/* Routing from the control thread. */
#ifndef SF_CONTROL_SLOWPATH_ROUTE_H
#define SF_CONTROL_SLOWPATH_ROUTE_H

#include "control/slowpath/resolver.h"

struct sf_way {
    enum sf_route_kind kind;
    struct sf_interface *port; /* NULL unless that is SF_ROUTE_UNICAST */
    struct sf_address neighbor;
};

/* Where a worker would send a sound packet of that VRF. */
struct sf_way sf_route_choose(const struct sf_router *router, const struct sf_vrf *vrf,
                              const struct rte_mbuf *packet, const struct sf_address *destination);

/* Takes over a sound packet that came by `ingress`, and routes it as a worker would, but leaves its
 * TTL alone. */
void sf_route_packet(struct sf_resolver *resolver, struct rte_mbuf *packet,
                     struct sf_interface *ingress);

/* Likewise for the router's reply to such a packet. No worker has policed the resolution of the
 * reply's neighbour, so `searches` does. Otherwise a flood from forged sources would turn into a
 * storm of ARP requests. */
void sf_route_reply(struct sf_resolver *resolver, struct rte_mbuf *packet,
                    struct sf_interface *ingress, struct sf_policer *searches);

#endif
