/* What to do with a packet once its route is known, in one word.
 *
 * One word, so that a worker sees a neighbour's old address or its new one and never a mixture:
 *
 *     bits 0-47   the neighbour's MAC address, or the address of an ECMP group
 *     bits 48-59  the port
 *     bits 60-63  the action
 */
#ifndef SF_DATAPLANE_ADJACENCY_H
#define SF_DATAPLANE_ADJACENCY_H

#include <stdatomic.h>

#include "dataplane/wire.h"

#define SF_MAX_PORTS 4096
#define SF_LOW_48_BITS ((UINT64_C(1) << 48) - 1)

static_assert(RTE_BYTE_ORDER == RTE_LITTLE_ENDIAN, "a MAC address is the first bytes of a word");

enum sf_action {
    SF_ACTION_UNREACHABLE, /* zero, so that SF_NO_HOP needs no entry */
    SF_ACTION_SEND,
    SF_ACTION_RESOLVE, /* the neighbour's MAC address is not known yet */
    SF_ACTION_BLACKHOLE,
    SF_ACTION_PROHIBIT,
    SF_ACTION_LOCAL,
    SF_ACTION_BROADCAST,
    /* These lead to another adjacency. Their bits let an OR of a burst's adjacencies show them. */
    SF_ACTION_ON_LINK = 8 | 2, /* the destination is itself the neighbour */
    SF_ACTION_BALANCE = 8 | 4,
    SF_ACTION_LOOK_UP = 8 | 7, /* see second_lookup.h; as a route's, its low bits are a VRF */
};

#define SF_ASKED_ALREADY 1 /* in place of a MAC address, with SF_ACTION_RESOLVE */

typedef uint64_t sf_adjacency;

struct sf_group;

static inline uint64_t sf_mac_bits(const uint8_t mac[SF_MAC_SIZE])
{
    return sf_load32(mac) | (uint64_t)sf_load16(mac + 4) << 32;
}

static inline sf_adjacency sf_adjacency_make(enum sf_action action, unsigned port, uint64_t detail)
{
    return (uint64_t)action << 60 | (uint64_t)port << 48 | detail;
}

static inline enum sf_action sf_adjacency_action(sf_adjacency adjacency)
{
    return (enum sf_action)(adjacency >> 60);
}

/* False only if none of the adjacencies that were ORed together has the action. */
static inline bool sf_adjacencies_may_include(sf_adjacency together, enum sf_action action)
{
    return (sf_adjacency_action(together) & action) == action;
}

static inline uint16_t sf_adjacency_port(sf_adjacency adjacency)
{
    return (adjacency >> 48) % SF_MAX_PORTS;
}

/* SF_MAX_PORTS or more, unless the action is to send. */
static inline size_t sf_adjacency_port_to_send_by(sf_adjacency adjacency)
{
    return (adjacency >> 48) - SF_ACTION_SEND * SF_MAX_PORTS;
}

static inline const struct sf_group *sf_adjacency_group(sf_adjacency adjacency)
{
    return (const struct sf_group *)(uintptr_t)(adjacency & SF_LOW_48_BITS);
}

/* Release, pairing with sf_adjacency_read: the port or group that it names is complete. */
static inline void sf_adjacency_publish(_Atomic sf_adjacency *place, sf_adjacency adjacency)
{
    atomic_store_explicit(place, adjacency, memory_order_release);
}

/* Acquire, pairing with sf_adjacency_publish. */
static inline sf_adjacency sf_adjacency_read(const _Atomic sf_adjacency *place)
{
    return atomic_load_explicit(place, memory_order_acquire);
}

#endif
