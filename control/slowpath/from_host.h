/* Routing the packets that the host sends from the router's addresses. */
#ifndef SF_CONTROL_SLOWPATH_FROM_HOST_H
#define SF_CONTROL_SLOWPATH_FROM_HOST_H

#include "control/slowpath/icmp.h"

/* Sends a copy of an IP packet the way that a transit packet of the VRF would go, but leaves its
 * TTL alone. Returns an ICMP error for the host, which the caller frees; or NULL. */
struct rte_mbuf *sf_route_from_host(struct sf_resolver *resolver, const struct sf_vrf *vrf,
                                    const void *ip, unsigned size);

#endif
