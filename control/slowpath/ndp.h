/* IPv6 neighbour solicitations and advertisements: RFC 4861, 7. */
#ifndef SF_NDP_H
#define SF_NDP_H

#include "control/slowpath/slowpath.h"

/* Takes a sound packet. */
void sf_ndp_receive(struct sf_slowpath *slowpath, struct sf_interface *port,
                    struct rte_mbuf *packet);

/* Asks the neighbour itself if its MAC address is known, and otherwise its multicast group. */
void sf_ndp_solicit(const struct sf_neighbor *neighbor);

#endif
