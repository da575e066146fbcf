/* The mbuf pools. They last as long as DPDK does, since a packet may outlive its device.
 *
 * Many drivers free a sent packet only when its descriptor comes round again, so each transmit
 * queue keeps a ring's worth, from whichever pools its traffic came. A pool that does not allow for
 * all of those at once runs dry for good. Nor can it grow later: mlx5 and af_xdp register its
 * memory when they start. So devices share pools, and each pool allows from the first for the
 * transmit queues of as many devices as there can be, or as memory permits.
 *
 * Threads: any. Cost: making a pool takes tens of milliseconds. */
#ifndef SF_CONTROL_DEVICES_POOLS_H
#define SF_CONTROL_DEVICES_POOLS_H

#include <stdint.h>

#include "control/base/error.h"

#define SF_STANDARD_FRAME_ROOM 2048
/* For an MTU of 9216. A multiple of 1024, which NICs round buffers down to. */
#define SF_JUMBO_FRAME_ROOM 10240

struct rte_mempool;

/* What a device asks of the pools. */
struct sf_pool_share {
    int node;
    unsigned room;            /* bytes for a frame */
    unsigned own;             /* mbufs that it holds from its own pool: receive rings, mostly */
    unsigned transit;         /* mbufs that it holds from any pool: transmit rings and relays */
    unsigned usual_transit;   /* that a new pool allows for each device */
    unsigned waiting;         /* mbufs that wait elsewhere, however many devices there are */
    bool needs_one_pool;      /* for all devices, to be at its fastest */
    struct rte_mempool *pool; /* NULL until it has joined */
};

struct sf_pool_stats {
    uint64_t total;
    uint64_t in_use;
};

/* Fails if there is no memory, or if the device's transit could drain a pool that is in use. */
bool sf_pool_join(struct sf_pool_share *share, struct sf_error *error);

/* Does nothing for a share that has not joined. */
void sf_pool_leave(struct sf_pool_share *share);

/* Reserves `count` mbufs, each with `room` bytes for a frame, that will never enter a device. */
struct rte_mempool *sf_pool_reserve(int node, unsigned room, unsigned count,
                                    struct sf_error *error);
void sf_pool_release(struct rte_mempool *pool, unsigned count);

/* A pool from which every allocation fails; NULL without memory. Threads: the control thread. */
struct rte_mempool *sf_pool_exhausted(void);

struct sf_pool_stats sf_pool_stats(void);

#endif
