/* How each of DPDK's drivers must be treated, beyond what it says of itself. Threads: any. */
#ifndef SF_CONTROL_DEVICES_HABITS_H
#define SF_CONTROL_DEVICES_HABITS_H

#include "control/devices/device_string.h"

enum sf_habit {
    /* Several queues work without RSS, since the other side chooses among them. */
    SF_SPREAD_BY_PEER = 1 << 0,
    SF_MISSES_LINK_INTERRUPTS = 1 << 1,
    /* It uses only a power of two of each buffer, and chains the rest of a frame. */
    SF_ROUNDS_BUFFERS_DOWN = 1 << 2,
    /* It takes in frames beyond its MTU, and chains those that do not fit. */
    SF_ALWAYS_SCATTERS = 1 << 3,
    SF_FILLS_TWO_RINGS = 1 << 4,
    /* Without rx_drop_en, one full queue holds up the others. */
    SF_BLOCKS_WHEN_FULL = 1 << 5,
    /* It passes no tag that is not in its filter. No other driver is given a filter: with any VLAN
     * in theirs, even VLAN 0, mlx4 and mlx5 pass no untagged unicast. */
    SF_NEEDS_VLAN_FILTER = 1 << 6,
    /* Unless its host trusts it, it may accept all-multicast and promiscuous mode and ignore them.
     * No other device is given a list of groups unasked: bnxt would leave all-multicast. */
    SF_IS_VF = 1 << 7,
    SF_HIDES_MAC_REFUSAL = 1 << 8,
    /* Each change of a filter deletes and remakes every receive rule, losing packets meanwhile. */
    SF_REBUILDS_RULES = 1 << 9,
    /* These two accept any value. */
    SF_IGNORES_SPEED = 1 << 10,
    SF_IGNORES_RING_SIZES = 1 << 11,
    /* It lists only 25 Gb/s for a port that also does 1 and 10. */
    SF_UNDERSTATES_SPEEDS = 1 << 12,
    /* Its receive call copies each frame, which is then in the worker's cache. */
    SF_COPIES_FRAMES = 1 << 13,
};

struct rte_eth_dev_info;

/* A set of sf_habit bits. */
unsigned sf_habits_of(const struct rte_eth_dev_info *info);

/* Adds the arguments that this PCI device's driver needs, unless the operator gave them. */
void sf_habits_add_arguments(unsigned vendor, unsigned product, struct sf_device_string *device);

#endif
