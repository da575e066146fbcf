/* Sending on a link, from the control thread. What a port has no room for is lost, and counted. */
#ifndef SF_CONTROL_SLOWPATH_OUTPUT_H
#define SF_CONTROL_SLOWPATH_OUTPUT_H

#include "control/router/neighbor.h"
#include "control/slowpath/packet.h"

#define SF_OUTPUT_RESERVE 64 /* places in the queue to a device that routed packets leave free */

static inline void sf_count_refusal(const struct sf_interface *port, enum sf_punt_class punt_class)
{
    port->ports->engine->refused_by_control[punt_class]++;
}

/* Whether the port could take more than SF_OUTPUT_RESERVE frames now. */
bool sf_output_has_room(const struct sf_interface *port);

/* Whether more than half of the queue to its device is taken. */
bool sf_output_is_busy(const struct sf_interface *port);

/* These four take over their packet, which may be NULL. */

/* Sends a frame as it is, but for the port's VLAN tag. */
void sf_output_frame(const struct sf_interface *port, struct rte_mbuf *packet);

/* The same, from the port's MAC address to `mac`. */
void sf_output_to(const struct sf_interface *port, struct rte_mbuf *packet, const uint8_t *mac);

/* Likewise, to the MAC address of the packet's multicast destination. */
void sf_output_to_group(const struct sf_interface *port, struct rte_mbuf *packet);

/* Gives the port's twin a frame as if `from` had broadcast it. */
void sf_output_as_neighbor(const struct sf_interface *port, struct rte_mbuf *packet,
                           const uint8_t *from);

/* Takes over a sound packet, and sends it to a resolved neighbour, in fragments if need be. */
void sf_output_routed(const struct sf_neighbor *neighbor, struct rte_mbuf *packet);

/* Does nothing if the port has no twin. */
void sf_output_copy_to_twin(const struct sf_interface *port, const struct rte_mbuf *packet);

#endif
