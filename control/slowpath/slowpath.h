/* The packets that workers refer to the control thread: neighbour resolution, ICMP, fragmentation
 * and traffic for the router itself. Threads, for this folder: the control thread. */
#ifndef SF_SLOWPATH_H
#define SF_SLOWPATH_H

#include "control/router/router.h"

#define SF_DEFAULT_NEIGHBOR_TIMEOUT_NS UINT64_C(30000000000) /* RFC 4861, 10 */

struct sf_slowpath {
    struct sf_router *router;
    uint64_t neighbor_timeout_ns;
    uint64_t random;
    struct sf_listener listener;

    uint64_t now_ns;
    uint64_t next_tick_ns;
    uint64_t error_limit; /* a token bucket over all ICMP errors */
};

/* The slow path may not be moved, and outlives the router. */
void sf_slowpath_init(struct sf_slowpath *slowpath, struct sf_router *router,
                      uint64_t neighbor_timeout_ns, uint64_t seed);

/* Deals with a bounded share of the referred packets, and with timers. Call it every millisecond.
 */
void sf_slowpath_poll(struct sf_slowpath *slowpath, uint64_t now_ns);

/* Deals with one packet, and takes it over. */
void sf_slowpath_handle(struct sf_slowpath *slowpath, struct sf_referral referral);

#endif
