/* Keeps the router's SF_FROM_KERNEL routes equal to one kernel table, given the kernel's messages.
 *
 * Most notices are applied as they come. Where one does not tell the whole story, the mirror says
 * that it is stale, and its owner runs a resync: begin, dump, sweep, end. A resync changes the live
 * table one route at a time, so a route that is right is never absent.
 *
 * Threads: the control thread. Cost: about one route change a call, unless stated. */
#ifndef SF_MIRROR_H
#define SF_MIRROR_H

#include "control/host/objects.h"
#include "control/router/router.h"

/* What names a route here. Linux may hold several under one name, and uses the first. */
struct sf_route_name {
    struct sf_prefix prefix;
    uint32_t metric;
};

struct sf_mirror {
    /* Set by the owner, who zeroes the rest. */
    struct sf_router *router;
    uint32_t table;
    struct sf_interface *(*port_of)(const void *context, unsigned interface_index);
    const void *context;

    /* Set by the mirror, and cleared by the owner. */
    bool stale;
    bool ipv6_deleted; /* a notice has deleted an IPv6 route */
    bool failed;       /* a change was not made, for the reason in `error` */
    struct sf_error error;

    struct sf_objects objects;
    struct sf_cuckoo *shared_names; /* those that several of the kernel's routes have */

    struct sf_cuckoo *marks; /* the names seen in this resync; NULL outside one */
    bool marks_incomplete;
    struct sf_route_name last_dumped;
    bool last_was_taken;
    struct sf_route_name *suspects; /* what the sweep has yet to look at */
    size_t suspect_count;
};

/* Takes any message from the groups for routes, next-hop objects, links and IPv4 addresses. */
void sf_mirror_take_notice(struct sf_mirror *mirror, const struct nlmsghdr *message);

/* False without memory. */
bool sf_mirror_begin_resync(struct sf_mirror *mirror);

/* Takes a message of a dump: the objects first, then the routes. Notices must wait meanwhile,
 * and be given afterwards. Routes may be dumped more than once. */
void sf_mirror_take_dumped(struct sf_mirror *mirror, const struct nlmsghdr *message);

/* Cost: a walk of the route table. */
void sf_mirror_begin_sweep(struct sf_mirror *mirror);

/* Looks at one route, and deletes it unless it was marked. False if none was left. */
bool sf_mirror_sweep(struct sf_mirror *mirror);

/* May come at any point of a resync. */
void sf_mirror_end_resync(struct sf_mirror *mirror);

/* Frees what the mirror holds. Its routes stay. */
void sf_mirror_release(struct sf_mirror *mirror);

#endif
