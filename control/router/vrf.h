/* A route table in use: the rib that workers read for the ports that name it. */
#ifndef SF_VRF_H
#define SF_VRF_H

#include "control/router/ribs.h"

struct sf_vrf {
    struct sf_rib *rib; /* a draft may take its place between two turns of the loop */
    _Atomic(struct sf_fib *) *published;
    uint64_t route_changes;
};

/* Workers find the table at `published`. NULL without memory. */
struct sf_vrf *sf_vrf_create(struct sf_ribs *ribs, _Atomic(struct sf_fib *) *published);

/* When no port names it any more. */
void sf_vrf_destroy(struct sf_vrf *vrf);

/* Takes `rib` over and releases the old one. One store: a burst sees the old table or the new. */
void sf_vrf_swap(struct sf_vrf *vrf, struct sf_rib *rib);

/* The routes that an operator would count: all but those to the router's own addresses. */
static inline size_t sf_route_count(const struct sf_vrf *vrf)
{
    return vrf->rib->count - vrf->rib->own_address_count;
}

#endif
