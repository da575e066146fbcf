#include "control/publish/publish.h"

#include "control/publish/writable.h"
#include "dataplane/link.h"

/* Release, pairing with the acquire that each caller names. */
static void set_bit(_Atomic uint32_t *word, unsigned bit, bool value)
{
    if (value)
        atomic_fetch_or_explicit(word, 1U << bit, memory_order_release);
    else
        atomic_fetch_and_explicit(word, ~(1U << bit), memory_order_release);
}

/* Release, pairing with sf_adjacency_read: the port or group that it names is complete. A store
 * that changes nothing would still cost the workers a cache miss. */
static bool set_adjacency(_Atomic sf_adjacency *place, sf_adjacency adjacency)
{
    if (adjacency == sf_adjacency_read(place))
        return false;
    atomic_store_explicit(place, adjacency, memory_order_release);
    return true;
}

void sf_publish_device(struct sf_engine *engine, unsigned slot, struct sf_device *device)
{
    if (device) {
        device->slot = slot;
        device->first_worker = slot % engine->worker_count;
    }
    writable(engine)->devices[slot] = device;
}

void sf_publish_queues(struct sf_engine *engine, struct sf_device *device, uint16_t ethdev,
                       unsigned queue_count, struct rte_ring *const *relays)
{
    device->ethdev = ethdev;
    device->queue_count = queue_count;
    for (unsigned i = 0; i < engine->worker_count; i++)
        device->from_worker[i] = relays[i];
}

void sf_publish_steered_queues(struct sf_device *device, unsigned count)
{
    device->steered_queues = count;
}

void sf_publish_warm_frames(struct sf_device *device, bool warm)
{
    device->has_warm_frames = warm;
}

/* Relaxed: a worker reads it after the acquire by which it got the packet, from a device that is
 * polled or from a ring. */
void sf_publish_first_tx_queue(struct sf_device *device, unsigned queue)
{
    atomic_store_explicit(&device->first_tx_queue, queue, memory_order_relaxed);
}

void sf_publish_device_mac(struct sf_device *device, const uint8_t mac[SF_MAC_SIZE])
{
    memcpy(device->mac, mac, SF_MAC_SIZE);
}

/* Pairs with the acquire that begins a worker's turn: the device and its port are complete. */
void sf_publish_polled(struct sf_engine *engine, const struct sf_device *device, bool polled)
{
    set_bit(&writable(engine)->device_mask, device->slot, polled);
}

void sf_publish_receiver(struct sf_device *device, unsigned vlan, unsigned port, bool receiving)
{
    /* Release, pairing with the gather that finds a frame's port. */
    if (vlan != 0)
        atomic_store_explicit(&device->vlan_ports[vlan], receiving ? port + 1 : 0,
                              memory_order_release);
    else if (device->untagged_port != port) /* only before the device is first polled */
        device->untagged_port = port;
}

/* Relaxed: sf_publish_polled releases it. */
void sf_publish_receivers_like(struct sf_device *device, const struct sf_device *model)
{
    device->untagged_port = model->untagged_port;
    for (unsigned vlan = 0; vlan < SF_VLAN_COUNT; vlan++)
        atomic_store_explicit(&device->vlan_ports[vlan],
                              atomic_load_explicit(&model->vlan_ports[vlan], memory_order_relaxed),
                              memory_order_relaxed);
}

/* Nothing pairs with the bit: see sf_bond_bits. */
void sf_publish_bond(struct sf_engine *engine, unsigned slot, const struct sf_group *members)
{
    writable(engine)->bonds[slot] = members;
    set_bit(&writable(engine)->bond_mask, slot, members != NULL);
}

void sf_publish_collecting(struct sf_device *member, bool collecting)
{
    /* Relaxed: it guards no other data. Workers read this cache line for every burst, so it is
     * written only to change it. */
    if (collecting == sf_device_stands_by(member))
        atomic_store_explicit(&member->stands_by, !collecting, memory_order_relaxed);
}

const struct sf_port *sf_publish_port(struct sf_engine *engine, unsigned port,
                                      const struct sf_port *model, const uint8_t *peer_mac)
{
    struct sf_port *shared = &writable(engine)->ports[port];
    *shared = *model;
    shared->unknown_neighbor = peer_mac
                                   ? sf_adjacency_make(SF_ACTION_SEND, port, sf_mac_bits(peer_mac))
                                   : sf_adjacency_make(SF_ACTION_RESOLVE, port, 0);
    return shared;
}

void sf_publish_port_mac(struct sf_engine *engine, unsigned port, const uint8_t mac[SF_MAC_SIZE])
{
    struct sf_port *shared = &writable(engine)->ports[port];
    memcpy(shared->mac, mac, SF_MAC_SIZE);
    sf_link_prepare(shared, port);
}

void sf_publish_port_up(struct sf_engine *engine, unsigned port, bool up)
{
    sf_port_set_up(&writable(engine)->ports[port], up);
}

void sf_publish_port_mtu(struct sf_engine *engine, unsigned port, unsigned mtu)
{
    struct sf_port *shared = &writable(engine)->ports[port];
    shared->mtu = mtu;
    sf_port_set_up(shared, sf_port_is_up(shared));
}

/* Relaxed: it guards no other data. */
void sf_publish_port_trust(struct sf_engine *engine, unsigned port, bool trusts_dscp)
{
    atomic_store_explicit(&writable(engine)->ports[port].distrusts_dscp, !trusts_dscp,
                          memory_order_relaxed);
}

void sf_publish_port_vrf(struct sf_engine *engine, unsigned port, unsigned vrf)
{
    sf_set_port_vrf(writable(engine), port, vrf);
}

void sf_publish_link_locals(struct sf_engine *engine, unsigned port, uint64_t filter)
{
    /* Relaxed: a hint that orders nothing. */
    atomic_store_explicit(&writable(engine)->link_local_filters[port], filter,
                          memory_order_relaxed);
}

void sf_publish_virtual_router(struct sf_engine *engine, unsigned port, enum sf_family family,
                               uint8_t id, bool master)
{
    sf_set_virtual_router(writable(engine), port, family, id, master);
}

void sf_publish_flow_salt(struct sf_engine *engine, uint32_t salt)
{
    writable(engine)->flow_salt = salt;
}

void sf_publish_fib(struct sf_engine *engine, unsigned vrf, struct sf_fib *fib)
{
    /* Release, pairing with sf_vrf_fib: the table and its next hops are complete. */
    atomic_store_explicit(&writable(engine)->fibs[vrf], fib, memory_order_release);
}

void sf_publish_hop(struct sf_engine *engine, uint16_t hop, sf_adjacency adjacency)
{
    set_adjacency(&writable(engine)->hops[hop], adjacency);
}

void sf_publish_group_path(struct sf_group *group, unsigned path, sf_adjacency adjacency)
{
    set_adjacency(&group->adjacencies[path], adjacency);
}

bool sf_publish_neighbor(struct sf_engine *engine, uint32_t slot, sf_adjacency adjacency)
{
    return set_adjacency(&writable(engine)->neighbors[slot].adjacency, adjacency);
}

/* Relaxed, in these two: hints that order nothing. */
void sf_publish_is_gateway(struct sf_engine *engine, uint32_t slot, bool is_gateway)
{
    atomic_store_explicit(&writable(engine)->neighbors[slot].is_gateway, is_gateway,
                          memory_order_relaxed);
}

bool sf_publish_unused(struct sf_engine *engine, uint32_t slot)
{
    return atomic_exchange_explicit(&writable(engine)->neighbors[slot].used, false,
                                    memory_order_relaxed);
}

/* The mask pairs with sf_sampler_bits. The pointer has a release of its own, pairing with
 * sampler_in, for a worker that saw the bit of the slot's last sampler. */
void sf_publish_sampler(struct sf_engine *engine, unsigned slot, const struct sf_sampler *sampler)
{
    if (sampler)
        atomic_store_explicit(&writable(engine)->samplers[slot], sampler, memory_order_release);
    set_bit(&writable(engine)->sampler_mask, slot, sampler != NULL);
}

void sf_publish_replay_queue(struct sf_engine *engine, unsigned worker,
                             struct sf_replay_queue *queue)
{
    /* Release, pairing with the worker's acquire: the queue is complete. */
    atomic_store_explicit(&engine->workers[worker]->replay_queue, queue, memory_order_release);
}
