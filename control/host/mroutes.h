/* What Linux's multicast routes mean for the multicast RIB.
 *
 * A VRF that follows a table follows the multicast table of that number. The default VRF, if it
 * follows any, takes Linux's default multicast tables, which is where pimd and smcroute write.
 *
 * Threads: the control thread. Cost: one route change. */
#ifndef SF_CONTROL_HOST_MROUTES_H
#define SF_CONTROL_HOST_MROUTES_H

#include "control/host/model.h"
#include "control/router/router.h"

/* Acts on news of a fact, and ignores those of other kinds. */
bool sf_mroutes_review(struct sf_router *router, const struct sf_model *model,
                       const struct sf_fact *fact, struct sf_error *error);

#endif
