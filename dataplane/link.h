/* Link headers, a frame at a time. The stages move no bytes for a tag; these do. Threads: any. */
#ifndef SF_DATAPLANE_LINK_H
#define SF_DATAPLANE_LINK_H

#include "dataplane/burst.h"

/* Derives what workers read of a port from its MAC address, VLAN and device.
 * Threads: the control thread, while no worker sends by the port. */
void sf_link_prepare(struct sf_port *port, unsigned number);

static inline void sf_link_address(struct sf_ethernet *ethernet, const struct sf_port *port,
                                   sf_adjacency adjacency)
{
    memcpy(ethernet->destination, &adjacency, SF_MAC_SIZE);
    memcpy(ethernet->source, port->mac, SF_MAC_SIZE);
}

/* Puts an 802.1Q tag on an untagged frame. */
void sf_link_tag(struct rte_mbuf *packet, uint16_t vlan);

/* Takes off the tag by which the frame found its port, unless its driver has. */
void sf_link_untag(struct rte_mbuf *packet);

/* Takes off the outer `size` bytes of tags. */
void sf_link_remove_tags(struct rte_mbuf *packet, unsigned size);

#endif
