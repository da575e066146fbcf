/* Packets for the router itself. It answers pings; the rest is for Linux, through a port's twin. */
#ifndef SF_LOCAL_H
#define SF_LOCAL_H

#include "control/slowpath/slowpath.h"

/* These two take a sound packet. */
void sf_local_receive(struct sf_slowpath *slowpath, struct sf_interface *port,
                      struct rte_mbuf *packet);
void sf_local_receive_multicast(struct sf_slowpath *slowpath, struct sf_interface *port,
                                struct rte_mbuf *packet);

/* Does nothing if the port has no twin. */
void sf_local_copy_to_twin(struct sf_interface *port, const struct rte_mbuf *packet);

#endif
