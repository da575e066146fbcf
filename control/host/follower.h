/* Follows tables of the kernel's into VRFs: listens to Linux, and runs resyncs when they are due.
 *
 * Threads: the control thread. Cost: its work is a job, whose steps do not grow with the tables. */
#ifndef SF_FOLLOWER_H
#define SF_FOLLOWER_H

#include "control/host/twins.h"

struct sf_follower;

/* It follows nothing yet. NULL without memory. */
struct sf_follower *sf_follower_create(struct event_base *loop, struct sf_router *router,
                                       const struct sf_twins *twins);

/* Before the router. `follower` may be NULL. */
void sf_follower_destroy(struct sf_follower *follower);

/* The routes come in as the loop runs. A table goes to one VRF, and a VRF has one table. */
bool sf_follow(struct sf_follower *follower, uint32_t table, struct sf_vrf *vrf,
               struct sf_error *error);

/* Before the table's VRF goes. The routes are left in it. */
void sf_unfollow(struct sf_follower *follower, uint32_t table);

#endif
