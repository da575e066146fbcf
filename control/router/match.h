/* The prefix that decides where a packet goes, for reports. Workers do not know prefixes.
 *
 * Threads: the router's. Cost: a lookup as a worker's, and a search of the FIB's store. */
#ifndef SF_CONTROL_ROUTER_MATCH_H
#define SF_CONTROL_ROUTER_MATCH_H

#include "control/router/router.h"

struct sf_match {
    const struct sf_vrf *vrf;        /* in which the lookup ended */
    const struct sf_next_hop *route; /* in force; NULL if there is none */
    struct sf_prefix prefix;         /* all zeros if there is no route */
};

/* Starts in `vrf`, and follows routes into other VRFs, standbys and fall-through. */
struct sf_match sf_router_match(const struct sf_router *router, const struct sf_vrf *vrf,
                                const struct sf_address *destination);

#endif
