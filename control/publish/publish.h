/* The one way to change what workers read, which to all other files is const. Every ordering that
 * pairs with one of the data plane's is here. Route tables, neighbour tables and multipath groups
 * keep their own rules for a writer; this makes them reachable.
 *
 * Threads: the control thread. Cost: a few stores each, and none can fail. */
#ifndef SF_CONTROL_PUBLISH_PUBLISH_H
#define SF_CONTROL_PUBLISH_PUBLISH_H

#include "dataplane/engine.h"
#include "dataplane/group.h"

/* Devices. */

/* Gives the device its slot, or with NULL frees the slot. Workers do not poll it yet. */
void sf_publish_device(struct sf_engine *engine, unsigned slot, struct sf_device *device);

/* Only while the device is not polled and its ports are down. `relays` has a ring for each worker.
 */
void sf_publish_queues(struct sf_engine *engine, struct sf_device *device, uint16_t ethdev,
                       unsigned queue_count, struct rte_ring *const *relays);
void sf_publish_steered_queues(struct sf_device *device, unsigned count);
void sf_publish_warm_frames(struct sf_device *device, bool warm);

/* At any time. It holds for the packets of every device that is polled, or given a packet, later.
 */
void sf_publish_first_tx_queue(struct sf_device *device, unsigned queue);

/* The destination address that the device accepts. */
void sf_publish_device_mac(struct sf_device *device, const uint8_t mac[SF_MAC_SIZE]);

void sf_publish_polled(struct sf_engine *engine, const struct sf_device *device, bool polled);

/* Gives the frames of a VLAN to a port, or to none. VLAN 0 stands for untagged frames. */
void sf_publish_receiver(struct sf_device *device, unsigned vlan, unsigned port, bool receiving);

/* Gives a device that is not polled the ports of another. */
void sf_publish_receivers_like(struct sf_device *device, const struct sf_device *model);

/* Makes the device in `slot` stand for a bond, or with NULL no longer. */
void sf_publish_bond(struct sf_engine *engine, unsigned slot, const struct sf_group *members);

/* Whether a bond's member takes traffic in. */
void sf_publish_collecting(struct sf_device *member, bool collecting);

/* Ports. */

/* Fills in a port that no worker can reach yet, and leaves it down. Given a `peer_mac`, as offline,
 * every neighbour that is not known counts as having that address. */
const struct sf_port *sf_publish_port(struct sf_engine *engine, unsigned port,
                                      const struct sf_port *model, const uint8_t *peer_mac);

/* Only while no worker sends by the port. */
void sf_publish_port_mac(struct sf_engine *engine, unsigned port, const uint8_t mac[SF_MAC_SIZE]);

void sf_publish_port_up(struct sf_engine *engine, unsigned port, bool up);

/* At any time. Its device must take frames of that size. */
void sf_publish_port_mtu(struct sf_engine *engine, unsigned port, unsigned mtu);

/* At any time. Whether DSCP gives priority to what comes in by the port. */
void sf_publish_port_trust(struct sf_engine *engine, unsigned port, bool trusts_dscp);

/* Only while no packet can come in by the port. The VRF has a table. */
void sf_publish_port_vrf(struct sf_engine *engine, unsigned port, unsigned vrf);

/* `filter` has the sf_link_local_bits of each of the port's link-local addresses. */
void sf_publish_link_locals(struct sf_engine *engine, unsigned port, uint64_t filter);

/* Whether the port forwards what is sent to a virtual router's MAC address, as its master must. */
void sf_publish_virtual_router(struct sf_engine *engine, unsigned port, enum sf_family family,
                               uint8_t id, bool master);

/* Routes and neighbours. */

/* Before there is any port. */
void sf_publish_flow_salt(struct sf_engine *engine, uint32_t salt);

/* A burst sees the VRF's old table or the new one. */
void sf_publish_fib(struct sf_engine *engine, unsigned vrf, struct sf_fib *fib);

void sf_publish_hop(struct sf_engine *engine, uint16_t hop, sf_adjacency adjacency);
void sf_publish_group_path(struct sf_group *group, unsigned path, sf_adjacency adjacency);

/* Returns whether that changed it. */
bool sf_publish_neighbor(struct sf_engine *engine, uint32_t slot, sf_adjacency adjacency);

void sf_publish_is_gateway(struct sf_engine *engine, uint32_t slot, bool is_gateway);

/* Clears the mark that workers leave on a neighbour when they send to it, and returns it. */
bool sf_publish_unused(struct sf_engine *engine, uint32_t slot);

/* Puts a sampler in a free slot, or with NULL frees the slot. Workers may use the sampler that was
 * there until a grace period has passed. */
void sf_publish_sampler(struct sf_engine *engine, unsigned slot, const struct sf_sampler *sampler);

/* Has a worker take replayed packets from the queue, or with NULL no longer. */
void sf_publish_replay_queue(struct sf_engine *engine, unsigned worker,
                             struct sf_replay_queue *queue);

#endif
