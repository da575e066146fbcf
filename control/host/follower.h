/* The one listener to Linux. It keeps the model and the followed tables up to date, runs resyncs
 * when they are due, and has the router act on what changed. Each part knows only those below it:
 *
 *     follower
 *     adoption, inject     what Linux's facts mean for ports; routing the host's own packets
 *     mroutes              what they mean for the multicast RIB
 *     kernel               hands out the messages, and orders a resync
 *     mirror               one table's routes, kept in a VRF
 *     translation, dump    a route in the router's terms; listing on a thread
 *     model                links, addresses, neighbours and next-hop objects
 *     message, netlink
 *
 * It does not listen until there is a twin, or a table to follow.
 *
 * Threads: the control thread. Cost: its work is a job, whose steps do not grow with the tables. */
#ifndef SF_CONTROL_HOST_FOLLOWER_H
#define SF_CONTROL_HOST_FOLLOWER_H

#include "control/host/twins.h"
#include "control/slowpath/slowpath.h"

struct sf_follower;

/* Follows each twin, and the table of each VRF that has one, now or later. What Linux has already
 * comes in as the loop runs. */
struct sf_follower *sf_follower_create(struct event_base *loop, struct sf_slowpath *slowpath,
                                       struct sf_twins *twins, struct sf_error *error);

/* Whether what Linux had at the start is in force, or the attempt to read it has failed. */
bool sf_follower_has_read(const struct sf_follower *follower);

/* Before the router. `follower` may be NULL. */
void sf_follower_destroy(struct sf_follower *follower);

#endif
