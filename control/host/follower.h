/* Follows tables of the kernel's into VRFs: listens to Linux, and runs resyncs when they are due.
 *
 * Threads: the control thread. Cost: its work is a job, whose steps do not grow with the tables. */
#ifndef SF_CONTROL_HOST_FOLLOWER_H
#define SF_CONTROL_HOST_FOLLOWER_H

#include "control/host/twins.h"

struct sf_follower;

/* Follows the table of each VRF that has one, now or later. The routes come in as the loop runs. */
struct sf_follower *sf_follower_create(struct event_base *loop, struct sf_router *router,
                                       const struct sf_twins *twins, struct sf_error *error);

/* Before the router. `follower` may be NULL. */
void sf_follower_destroy(struct sf_follower *follower);

#endif
