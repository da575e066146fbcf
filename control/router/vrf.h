/* A route table in use: the rib that workers read for the ports that name it. */
#ifndef SF_CONTROL_ROUTER_VRF_H
#define SF_CONTROL_ROUTER_VRF_H

#include "control/base/text.h"
#include "control/router/ribs.h"

/* vrfs.h makes and frees these. */
struct sf_vrf {
    char name[SF_VRF_NAME_SIZE]; /* first, so that a name compares as a VRF */
    uint16_t number;
    uint32_t table; /* of Linux's that it follows, or 0 */
    enum sf_origin origin;
    bool fall_through; /* a prefix whose paths have all failed gives way to a shorter one */
    struct sf_engine *engine;
    struct sf_ports *ports; /* all of them, since a route may leak to any */

    struct sf_rib *rib;
    struct sf_rib *draft; /* which may take its place between two turns of the loop; or NULL */
    unsigned loads;       /* that name it and have not ended */
    unsigned joining;     /* ports whose twins are being made in it */
    uint64_t route_changes;
    uint64_t cleared_route_changes; /* at the last `stats clear` */
    bool has_followed;              /* any route of Linux's, ever */
};

/* Gives the VRF an empty draft, with its own settings. */
bool sf_vrf_open_draft(struct sf_vrf *vrf, struct sf_error *error);

/* Takes `rib` over and releases the old one. One store: a burst sees the old table or the new. */
void sf_vrf_swap(struct sf_vrf *vrf, struct sf_rib *rib);

/* In force when sf_ribs_are_refreshing is next false; see sf_rib_set_fall_through. */
bool sf_vrf_set_fall_through(struct sf_vrf *vrf, bool on, struct sf_error *error);

static inline bool sf_vrf_is_default(const struct sf_vrf *vrf)
{
    return vrf->number == SF_MAIN_VRF;
}

static inline unsigned sf_vrf_port_count(const struct sf_vrf *vrf)
{
    return vrf->ports->count_in_vrf[vrf->number];
}

/* The routes that an operator would count: all but those to the router's own addresses. */
static inline size_t sf_route_count(const struct sf_vrf *vrf)
{
    return vrf->rib->count - vrf->rib->own_address_count;
}

#endif
