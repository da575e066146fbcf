/* ARP for IPv4 over Ethernet: RFC 826. */
#ifndef SF_ARP_H
#define SF_ARP_H

#include "control/slowpath/slowpath.h"

void sf_arp_receive(struct sf_slowpath *slowpath, struct sf_interface *port,
                    struct rte_mbuf *packet);

/* Asks the neighbour itself if its MAC address is known, and otherwise everybody. */
void sf_arp_solicit(const struct sf_neighbor *neighbor);

#endif
