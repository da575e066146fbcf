/* Sending from the control thread. Each function takes over its packet, which may be NULL. */
#ifndef SF_OUTPUT_H
#define SF_OUTPUT_H

#include "control/slowpath/packet.h"
#include "control/slowpath/slowpath.h"

/* Sends a frame as it is, but for the port's VLAN tag. It is lost if the port's queue is full. */
void sf_output_frame(const struct sf_interface *port, struct rte_mbuf *packet);

/* The same, from the port's MAC address to `mac`. */
void sf_output_to(const struct sf_interface *port, struct rte_mbuf *packet, const uint8_t *mac);

/* Routes a sound packet as a worker would, leaving its TTL alone; resolves and fragments if need
 * be. `ingress` is the port of the packet, or of the one that it answers. */
void sf_output_route(struct sf_slowpath *slowpath, struct rte_mbuf *packet,
                     struct sf_interface *ingress);

#endif
