/* --follow-kernel: listens to Linux for the mirror, and runs its resyncs.
 *
 * Threads: the control thread. Cost: about a millisecond at a turn of the loop, and once in each
 * resync a walk of the route table. */
#ifndef SF_FOLLOWER_H
#define SF_FOLLOWER_H

#include "control/host/twins.h"

struct sf_follower;

/* The routes come in once the loop runs. */
struct sf_follower *sf_follower_create(struct event_base *loop, struct sf_router *router,
                                       const struct sf_twins *twins, uint32_t table,
                                       struct sf_error *error);

void sf_follower_destroy(struct sf_follower *follower);

#endif
