/* Everything that workers read and the control thread writes.
 *
 * A route leads to a hop number, a hop to an adjacency, and an adjacency to a port. The writer
 * fills an entry before anything leads to it, and reuses it only a grace period after nothing does.
 */
#ifndef SF_DATAPLANE_FORWARDING_H
#define SF_DATAPLANE_FORWARDING_H

#include "dataplane/adjacency.h"
#include "dataplane/bits.h"
#include "dataplane/features/port_set.h"
#include "dataplane/route_table.h"
#include "tables/fib.h"

#define SF_MAX_WORKERS 64
#define SF_MAX_DEVICES 32
#define SF_MAX_STEERED_QUEUES 2
/* Four times the stated limit, so that neither learnt neighbours nor a load or a start that holds
 * old and new gateways at once can keep a configuration from reaching it. */
#define SF_MAX_NEIGHBORS (4 * 65536)
#define SF_OWN_ADDRESS_SLOT \
    SF_MAX_NEIGHBORS /* a port's own addresses are neighbours of this slot */
#define SF_VRF_COUNT 4096
#define SF_MAIN_VRF 0
#define SF_MAX_SAMPLERS 8
#define SF_ALL_DEVICES SF_MAX_DEVICES
#define SF_NO_MTU (1U << 30)
#define SF_VIRTUAL_ROUTERS 512 /* of a port: a byte of VRRP identifier, for each family */

struct rte_ring;
struct sf_group;
struct sf_sampler;
struct sf_mfib;

/* An ethdev. Its queues go one each to consecutive workers, from `first_worker` round. Senders
 * without a queue reach the wire through rings, which the first worker drains. A worker with a
 * queue uses its ring only under congestion: see tx_queue.h. */
struct sf_device {
    uint16_t ethdev;
    uint16_t queue_count;
    uint16_t first_worker;
    uint8_t slot; /* in sf_forwarding.devices */
    uint8_t mac[SF_MAC_SIZE];
    uint16_t untagged_port;
    _Atomic bool stands_by; /* a bond's member that is not to take traffic in */
    uint8_t steered_queues; /* for LACP and BFD, after the others; the first worker polls them */
    bool has_warm_frames;   /* its driver leaves what it receives in the worker's cache */
    _Atomic uint16_t first_tx_queue; /* 0, or the first of a second set that has MBUF_FAST_FREE */
    struct rte_ring *from_control;
    struct rte_ring *from_worker[SF_MAX_WORKERS];
    _Atomic uint32_t vlan_ports[SF_VLAN_COUNT]; /* port + 1, or 0 for none */
};

/* A port's link header up to the type, as two words that overlap unless it has a tag. */
struct sf_link_template {
    uint64_t start; /* XOR an adjacency that sends by the port, for the first eight bytes */
    uint64_t end;   /* the last eight, to be written first */
    size_t size;    /* of the whole header */
};

struct sf_port {
    alignas(64) struct sf_link_template header;
    _Atomic uint32_t room; /* the MTU while the port is up, and otherwise 0 */
    uint32_t device_bit;   /* 1 << its device's slot; of a bond, the first member's */
    struct sf_cuckoo
        *neighbors[2];             /* IPv4's and IPv6's: address to sf_forwarding.neighbors index */
    sf_adjacency unknown_neighbor; /* resolve it; offline, pretend to have done so */
    struct sf_device *device;      /* of a bond, the first member; NULL offline */
    _Atomic bool distrusts_dscp;   /* what comes in by it has no priority */

    /* Only the control thread reads these. */
    uint8_t mac[SF_MAC_SIZE];
    uint16_t vlan; /* 0: untagged */
    uint32_t mtu;
};

struct sf_neighbor_slot {
    _Atomic sf_adjacency adjacency;
    _Atomic bool used; /* set by workers; cleared by the control thread to find idle neighbours */
    _Atomic bool is_gateway;
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): there is one, grouped by topic. */
struct sf_forwarding {
    _Atomic uint32_t device_mask;   /* which of `devices` to poll */
    _Atomic uint32_t bond_mask;     /* which are the first member of a bond */
    _Atomic uint32_t ports_in_vrfs; /* other than the default */
    _Atomic uint32_t sampler_mask;  /* which of `samplers` are in use */
    uint32_t flow_salt; /* differs between routers, so that those in series do not split alike */
    /* How many ports have a feature: by the slot of their `device`, and on SF_ALL_DEVICES. */
    _Atomic uint16_t ports_with_features[SF_ALL_DEVICES + 1];
    struct sf_device *devices[SF_MAX_DEVICES];
    const struct sf_group *bonds[SF_MAX_DEVICES]; /* by first member; their paths are slots */
    _Atomic(const struct sf_sampler *) samplers[SF_MAX_SAMPLERS];
    _Atomic(struct sf_fib *) fibs[SF_VRF_COUNT];
    _Atomic uint16_t port_vrfs[SF_MAX_PORTS];
    _Atomic sf_adjacency hops[SF_MAX_HOP + 1];
    struct sf_port ports[SF_MAX_PORTS];
    struct sf_neighbor_slot neighbors[SF_MAX_NEIGHBORS + 1];
    _Atomic uint64_t link_local_filters[SF_MAX_PORTS]; /* see sf_link_local_bits */
    _Atomic uint32_t virtual_routers[SF_MAX_PORTS * SF_VIRTUAL_ROUTERS / 32]; /* a bit for each */
    _Atomic uint32_t port_features[SF_MAX_PORTS];  /* see features/feature.h */
    _Atomic sf_port_set hop_ports[SF_MAX_HOP + 1]; /* that any of a hop's routes leads out of */
    const struct sf_mfib *mfib; /* set before any port has the multicast feature */

    /* For the second lookup. */
    _Atomic(const struct sf_route_table *) tables[SF_VRF_COUNT];
    _Atomic(struct sf_hop_block *) hop_blocks[SF_HOP_BLOCKS];
    _Atomic uint64_t usable_lengths[SF_COVER_LENGTH_WORDS]; /* a bit for each sf_length_index */
};

/* The queue of `device` that belongs to a worker, which has one if this is under its count. */
static inline unsigned sf_device_queue(const struct sf_device *device, unsigned worker,
                                       unsigned worker_count)
{
    return worker - device->first_worker + (worker < device->first_worker ? worker_count : 0);
}

/* Acquire, pairing with the release that publishes a whole new table. */
static inline const struct sf_fib *sf_vrf_fib(const struct sf_forwarding *forwarding, unsigned vrf)
{
    return atomic_load_explicit(&forwarding->fibs[vrf], memory_order_acquire);
}

/* The table that routes what comes in by a port. Relaxed, in these three: a port gets its VRF
 * before the release that lets it receive. */
static inline const struct sf_fib *sf_port_fib(const struct sf_forwarding *forwarding,
                                               unsigned port)
{
    return sf_vrf_fib(forwarding,
                      atomic_load_explicit(&forwarding->port_vrfs[port], memory_order_relaxed));
}

static inline bool sf_has_vrfs(const struct sf_forwarding *forwarding)
{
    return atomic_load_explicit(&forwarding->ports_in_vrfs, memory_order_relaxed) != 0;
}

/* Only while no packet can come in by the port. The VRF has a table. */
static inline void sf_set_port_vrf(struct sf_forwarding *forwarding, unsigned port, unsigned vrf)
{
    unsigned former =
        atomic_exchange_explicit(&forwarding->port_vrfs[port], vrf, memory_order_relaxed);
    atomic_fetch_add_explicit(&forwarding->ports_in_vrfs,
                              (vrf != SF_MAIN_VRF) - (former != SF_MAIN_VRF), memory_order_relaxed);
}

/* `mask` is made of sf_feature_bit values. Call it, with or without traffic, once the port has its
 * `device_bit`, and with 0 before its number is reused. A feature that is turned off may still run
 * until a grace period has passed. Threads: the writer. Cost: constant. */
static inline void sf_set_port_features(struct sf_forwarding *forwarding, unsigned port,
                                        uint32_t mask)
{
    /* Release, pairing with sf_find_features: what the features read is complete. */
    uint32_t former =
        atomic_exchange_explicit(&forwarding->port_features[port], mask, memory_order_release);
    int change = (mask != 0) - (former != 0);
    /* Relaxed: see sf_may_have_features. */
    _Atomic uint16_t *counts = forwarding->ports_with_features;
    atomic_fetch_add_explicit(&counts[SF_ALL_DEVICES], change, memory_order_relaxed);
    SF_FOR_EACH_BIT(slot, forwarding->ports[port].device_bit)
        atomic_fetch_add_explicit(&counts[slot], change, memory_order_relaxed);
}

/* Relaxed: a bond is made before the release of any adjacency that leads to it. */
static inline uint32_t sf_bond_bits(const struct sf_forwarding *forwarding)
{
    return atomic_load_explicit(&forwarding->bond_mask, memory_order_relaxed);
}

/* Not multipath's, or the flows of one path would all take one member. */
static inline uint32_t sf_bond_salt(const struct sf_forwarding *forwarding)
{
    return forwarding->flow_salt ^ 0x6a09e667;
}

/* Relaxed: it guards no other data. */
static inline bool sf_device_stands_by(const struct sf_device *device)
{
    return atomic_load_explicit(&device->stands_by, memory_order_relaxed);
}

/* The MTU, or 0 while the port is down. Acquire, pairing with the release below: the device that an
 * up port sends by is running. */
static inline uint32_t sf_port_usable_mtu(const struct sf_port *port)
{
    return atomic_load_explicit(&port->room, memory_order_acquire);
}

static inline void sf_port_set_up(struct sf_port *port, bool up)
{
    atomic_store_explicit(&port->room, up ? port->mtu : 0, memory_order_release);
}

static inline bool sf_port_is_up(const struct sf_port *port)
{
    return sf_port_usable_mtu(port) != 0;
}

static inline struct sf_cuckoo *sf_port_neighbors(const struct sf_port *port, enum sf_family family)
{
    return port->neighbors[family == SF_IPV6];
}

/* Whether the port forwards what is sent to a virtual router's MAC address, as its master must. */
static inline void sf_set_virtual_router(struct sf_forwarding *forwarding, unsigned port,
                                         enum sf_family family, uint8_t id, bool master)
{
    unsigned bit = port * SF_VIRTUAL_ROUTERS + (family == SF_IPV6) * 256 + id;
    _Atomic uint32_t *word = &forwarding->virtual_routers[bit / 32];
    /* Relaxed: the bits guard no other data. */
    if (master)
        atomic_fetch_or_explicit(word, 1U << bit % 32, memory_order_relaxed);
    else
        atomic_fetch_and_explicit(word, ~(1U << bit % 32), memory_order_relaxed);
}

#endif
