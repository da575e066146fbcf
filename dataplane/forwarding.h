/* Everything that workers read and the control thread writes.
 *
 * A route leads to a hop number, a hop to an adjacency, and an adjacency to a port. The writer
 * fills an entry before anything leads to it, and reuses it only a grace period after nothing does.
 */
#ifndef SF_FORWARDING_H
#define SF_FORWARDING_H

#include "dataplane/adjacency.h"
#include "tables/fib.h"

#define SF_MAX_WORKERS 64
#define SF_MAX_DEVICES 32
#define SF_MAX_NEIGHBORS 65536
#define SF_NO_MTU (1U << 30)

struct rte_ring;

/* An ethdev. Its queues go one each to consecutive workers, from `first_worker` round. Senders
 * without a queue reach the wire through rings, which the first worker drains. */
struct sf_device {
    uint16_t ethdev;
    uint16_t queue_count;
    uint16_t first_worker;
    uint8_t slot; /* in sf_forwarding.devices */
    uint8_t mac[SF_MAC_SIZE];
    uint16_t untagged_port;
    struct rte_ring *from_control;
    struct rte_ring *from_worker[SF_MAX_WORKERS];
    _Atomic uint16_t vlan_ports[SF_VLAN_COUNT]; /* port + 1, or 0 for none */
};

struct sf_port {
    uint8_t mac[SF_MAC_SIZE];
    uint16_t vlan; /* 0: untagged */
    uint32_t mtu;
    _Atomic uint32_t room; /* the MTU while the port is up, and otherwise 0 */
    uint8_t device_slot;
    struct sf_device *device;              /* NULL offline */
    _Atomic(struct sf_cuckoo *) neighbors; /* address to index in sf_forwarding.neighbors */
    sf_adjacency unknown_neighbor;         /* resolve it; offline, pretend to have done so */
};

struct sf_neighbor_slot {
    _Atomic sf_adjacency adjacency;
    _Atomic bool used; /* set by workers; cleared by the control thread to find idle neighbours */
};

struct sf_forwarding {
    _Atomic(struct sf_fib *) fib;
    _Atomic uint32_t device_mask; /* which of `devices` to poll */
    bool avx2;
    struct sf_device *devices[SF_MAX_DEVICES];
    _Atomic sf_adjacency hops[SF_MAX_HOP + 1];
    struct sf_port ports[SF_MAX_PORTS];
    struct sf_neighbor_slot neighbors[SF_MAX_NEIGHBORS];
};

/* The queue of `device` that belongs to a worker, which has one if this is under its count. */
static inline unsigned sf_device_queue(const struct sf_device *device, unsigned worker,
                                       unsigned worker_count)
{
    return worker - device->first_worker + (worker < device->first_worker ? worker_count : 0);
}

/* Acquire, pairing with the release that publishes a whole new table. */
static inline const struct sf_fib *sf_forwarding_fib(const struct sf_forwarding *forwarding)
{
    return atomic_load_explicit(&forwarding->fib, memory_order_acquire);
}

/* Relaxed, here and below: the number guards no other data. */
static inline uint32_t sf_port_room(const struct sf_port *port)
{
    return atomic_load_explicit(&port->room, memory_order_relaxed);
}

static inline void sf_port_set_up(struct sf_port *port, bool up)
{
    atomic_store_explicit(&port->room, up ? port->mtu : 0, memory_order_relaxed);
}

static inline bool sf_port_is_up(const struct sf_port *port)
{
    return sf_port_room(port) != 0;
}

/* A neighbour table's key is an IPv6 address, with IPv4 mapped into it (RFC 4291, 2.5.5.2). */
static inline void sf_neighbor_key(enum sf_family family, const void *address, uint8_t key[16])
{
    static const uint8_t mapped[12] = {[10] = 0xff, [11] = 0xff};
    if (family == SF_IPV4) {
        memcpy(key, mapped, sizeof(mapped));
        memcpy(key + sizeof(mapped), address, 4);
    } else {
        memcpy(key, address, 16);
    }
}

#endif
