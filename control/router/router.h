/* The router as its operator sees it. This folder is the only writer of what workers read.
 *
 * Each part has its own state, and knows only those on the lines below it:
 *
 *     router, lifecycle          the whole; what follows when a port, link or address changes
 *     load, draft, eviction      changing many routes, as jobs
 *     static_routes, connected   changing one, for an operator or for an address
 *     vrfs, table_names          the list of VRFs; what files call them
 *     vrf, ribs                  a route table in use; making and freeing tables
 *     rib, overflow, walk       the ranked routes of one table
 *     failover, salt             moving traffic off what fails; which flows share a path
 *     path lists                     all the routes of a prefix, under one hop number
 *     next_hop                   all about a route but its prefix
 *     neighbor
 *     opening, rx_filters         starting a port's device; what it must let in
 *     addresses, ports           each port's addresses; the list of ports
 *     interface                  one port, and its device
 *     adjacencies, events        telling the workers; telling whoever is above
 *
 * Threads, for all of it: the control thread. A function that fails has changed nothing. */
#ifndef SF_CONTROL_ROUTER_ROUTER_H
#define SF_CONTROL_ROUTER_ROUTER_H

#include "control/router/eviction.h"
#include "control/router/failover.h"
#include "control/router/rx_filters.h"
#include "control/router/salt.h"
#include "control/router/vrfs.h"

/* Only what stands above the parts sees this. None of them points back to it. */
struct sf_router {
    struct sf_engine *engine;
    struct sf_jobs jobs; /* for all the control thread's long work */
    struct sf_events events;
    struct sf_ports ports;
    struct sf_rx_filters rx_filters;
    struct sf_neighbors neighbors;
    struct sf_next_hops next_hops;
    struct sf_failover failover;
    struct sf_salt salt;
    struct sf_ribs ribs;
    struct sf_eviction eviction;
    struct sf_vrfs vrfs;
};

/* Makes a router, with an engine whose workers are not started yet. Offline, no device is opened
 * and every neighbour counts as resolved. `seed` 0 draws hash functions at random. */
struct sf_router *sf_router_create(bool offline, uint64_t seed, struct sf_error *error);

/* Stops the workers, closes the devices and frees everything, the engine too. */
void sf_router_destroy(struct sf_router *router);

static inline struct sf_vrf *sf_main_vrf(const struct sf_router *router)
{
    return router->vrfs.by_number[SF_MAIN_VRF];
}

/* The table that routes what comes in by this port. */
static inline struct sf_vrf *sf_vrf_of(const struct sf_router *router,
                                       const struct sf_interface *port)
{
    return router->vrfs.by_number[port->vrf];
}

#endif
