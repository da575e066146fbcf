/* ARP for IPv4 over Ethernet: RFC 826. */
#ifndef SF_CONTROL_SLOWPATH_ARP_H
#define SF_CONTROL_SLOWPATH_ARP_H

#include "control/router/vrf.h"
#include "control/slowpath/sighting.h"

/* Answers a sound message, or passes it to the twin. Returns whether it filled in `sighting`. */
bool sf_arp_receive(const struct sf_vrf *vrf, const struct sf_interface *port,
                    const struct rte_mbuf *packet, struct sf_sighting *sighting);

/* Asks the neighbour itself if its MAC address is known, and otherwise everybody. */
void sf_arp_solicit(const struct sf_vrf *vrf, const struct sf_neighbor *neighbor);

/* Tells everybody that the address is at the port: RFC 5227, 2.3. */
void sf_arp_announce(const struct sf_interface *port, const struct sf_address *address);

#endif
