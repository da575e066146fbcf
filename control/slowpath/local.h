/* Packets for the router itself. It answers pings; the rest is for Linux, through a port's twin. */
#ifndef SF_CONTROL_SLOWPATH_LOCAL_H
#define SF_CONTROL_SLOWPATH_LOCAL_H

#include "control/slowpath/icmp.h"

/* Both take a sound packet. */

/* Cost: linear in the ports, for a packet to a loopback from a port without a twin. */
void sf_local_receive(struct sf_icmp *icmp, struct sf_interface *port, struct rte_mbuf *packet);

void sf_local_receive_multicast(struct sf_icmp *icmp, struct sf_interface *port,
                                const struct rte_mbuf *packet);

#endif
