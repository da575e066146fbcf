/* IPv6 neighbour solicitations and advertisements: RFC 4861, 7. */
#ifndef SF_CONTROL_SLOWPATH_NDP_H
#define SF_CONTROL_SLOWPATH_NDP_H

#include "control/router/vrf.h"
#include "control/slowpath/sighting.h"

/* Answers a sound message, or passes it to the twin. Returns whether it filled in `sighting`. */
bool sf_ndp_receive(const struct sf_vrf *vrf, const struct sf_interface *port,
                    const struct rte_mbuf *packet, struct sf_sighting *sighting);

/* Asks the neighbour itself if its MAC address is known, and otherwise its multicast group. */
void sf_ndp_solicit(const struct sf_vrf *vrf, const struct sf_neighbor *neighbor);

/* Tells all nodes that the address is at the port: 7.2.6. */
void sf_ndp_announce(const struct sf_interface *port, const struct sf_address *address);

#endif
