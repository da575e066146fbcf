/* All the VRFs, by name and by number. Number 0 is the default one, which is always there.
 *
 * A VRF is only a route table. Neighbours and addresses belong to ports, and a port to one VRF, so
 * they are apart already; and since a next hop names a port, any VRF's route may use any. */
#ifndef SF_CONTROL_ROUTER_VRFS_H
#define SF_CONTROL_ROUTER_VRFS_H

#include "control/router/host.h"
#include "control/router/vrf.h"

struct sf_vrfs {
    struct sf_ribs *ribs;
    struct sf_ports *ports;
    struct sf_events *events;
    const struct sf_host *host;
    bool on_demand; /* a VRF exists by being named */

    unsigned count;
    unsigned numbers_used; /* one past the highest ever */
    struct sf_vrf *by_number[SF_VRF_COUNT];
    void *by_name, *by_table; /* tsearch trees */

    /* In the order of their turns. One is filled at a time, which bounds the memory. */
    TAILQ_HEAD(, sf_draft) drafts;
    struct sf_fib *no_routes; /* for a late packet of a VRF that has gone */
    uint64_t departed_route_changes;
};

/* False without memory; close it even then. */
bool sf_vrfs_open(struct sf_vrfs *vrfs, struct sf_ribs *ribs, struct sf_ports *ports,
                  const struct sf_host *host);

/* When no worker runs and no port is left. */
void sf_vrfs_close(struct sf_vrfs *vrfs);

/* `table` may be 0. Cost: a few kilobytes, which then grow with the routes. */
struct sf_vrf *sf_vrfs_add(struct sf_vrfs *vrfs, const char *name, uint32_t table,
                           enum sf_origin origin, struct sf_error *error);

/* Its routes go with it, as a job. Refused while it has a port, or routes are being loaded. */
bool sf_vrfs_delete(struct sf_vrfs *vrfs, struct sf_vrf *vrf, struct sf_error *error);

/* NULL if there is none. The default VRF is found by its name, by "" and by NULL. */
struct sf_vrf *sf_vrfs_find(const struct sf_vrfs *vrfs, const char *name);

/* The same, but it creates the VRF if they are on demand, and otherwise fails. */
struct sf_vrf *sf_vrfs_named(struct sf_vrfs *vrfs, const char *name, struct sf_error *error);

/* The VRF that follows a table, or NULL. Never the default VRF: a file's main table is that one's,
 * whichever it follows. */
struct sf_vrf *sf_vrfs_following(const struct sf_vrfs *vrfs, uint32_t table);

/* The VRF of which a route speaks, by its name or by the number of its table. */
struct sf_vrf *sf_vrfs_of_route(struct sf_vrfs *vrfs, const struct sf_route *route,
                                struct sf_error *error);

/* Whether there is more than the default one. Until then, no reply speaks of VRFs. */
static inline bool sf_vrfs_are_in_use(const struct sf_vrfs *vrfs)
{
    return vrfs->count > 1;
}

/* The first VRF whose number is at least `from`, or NULL. */
struct sf_vrf *sf_vrfs_from(const struct sf_vrfs *vrfs, unsigned from);

#define SF_FOR_EACH_VRF(vrf, vrfs) \
    for ((vrf) = sf_vrfs_from(vrfs, 0); (vrf); (vrf) = sf_vrfs_from(vrfs, (vrf)->number + 1))

struct sf_route_totals {
    size_t routes;
    uint64_t route_changes; /* since the start, in VRFs that have gone too */
};

/* Sums over every VRF. Cost: linear in them. */
struct sf_route_totals sf_vrfs_route_totals(const struct sf_vrfs *vrfs);
struct sf_fib_stats sf_vrfs_table_stats(const struct sf_vrfs *vrfs, enum sf_family family);

#endif
