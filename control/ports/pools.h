/* The mbuf pools. A packet may wait in any device's queue, so a pool outlives the devices that
 * use it: they reserve a share and give it back, and pools last as long as DPDK does. */
#ifndef SF_POOLS_H
#define SF_POOLS_H

#include <stdint.h>

#include "control/base/error.h"

#define SF_STANDARD_FRAME_ROOM 2048
/* For an MTU of 9000. A multiple of 1024, which NICs round buffers down to. */
#define SF_JUMBO_FRAME_ROOM 10240

struct rte_mempool;

struct sf_pool_stats {
    uint64_t total;
    uint64_t in_use;
};

/* Reserves `count` mbufs on a NUMA node, each with `room` bytes for a frame. */
struct rte_mempool *sf_pool_reserve(int node, unsigned room, unsigned count,
                                    struct sf_error *error);
void sf_pool_release(struct rte_mempool *pool, unsigned count);

struct sf_pool_stats sf_pool_stats(void);

#endif
