/* The router as its operator sees it: the control plane's model, from which control/publish tells
 * the workers what to do.
 *
 * Each part has its own state, and knows only those on the lines below it:
 *
 *     lifecycle, opening         what follows when a port, a link or an address changes
 *     router                     the whole
 *     load, draft, eviction      changing many routes, as jobs
 *     stats, bound               what `stats clear` noted; the last minute's bound on latency
 *     static_routes, connected   changing one, for an operator or for an address
 *     mrib, streams              multicast routes and memberships; what they come to
 *     vrfs, table_names          the list of VRFs; what files call them
 *     vrf, ribs                  a route table in use; making and freeing tables
 *     rib, walk                  the ranked routes of one table, and its FIB
 *     failover                   moving traffic off what fails
 *     path_list                  all the routes of a prefix, under one number
 *     next_hop                   all about a route but its prefix
 *     neighbor
 *     rx_filters                 what each device must let in
 *     addresses, ports           each port's addresses; the list of ports
 *     interface                  one port, and its lower device
 *     events, host               telling whoever is above; asking Linux
 *
 * Threads, for all of it: the control thread; for an offline router, any one thread. A function
 * that fails has changed nothing. */
#ifndef SF_CONTROL_ROUTER_ROUTER_H
#define SF_CONTROL_ROUTER_ROUTER_H

#include "control/router/eviction.h"
#include "control/router/failover.h"
#include "control/router/identity.h"
#include "control/router/rx_filters.h"
#include "control/router/sflow_settings.h"
#include "control/router/vrfs.h"

/* Only what stands above the parts sees this. None of them points back to it. */
struct sf_router {
    struct sf_engine *engine;
    struct sf_jobs *jobs; /* for all the control thread's long work */
    struct sf_events events;
    struct sf_host host;
    struct sf_identity identity;
    bool has_flow_salt;
    struct sf_ports ports;
    struct sf_rx_filters rx_filters;
    struct sf_neighbors neighbors;
    struct sf_next_hops next_hops;
    struct sf_failover failover;
    struct sf_ribs ribs;
    struct sf_eviction eviction;
    struct sf_vrfs vrfs;
    struct sf_sflow sflow;
    struct sf_mrib *mrib;
    struct sf_stats *stats;

    struct sf_jobs own_jobs; /* what `jobs` points to, so that a const router can queue one */
};

/* Makes a router, with an engine whose workers are not started yet. Offline, no device is opened
 * and every neighbour counts as resolved. `seed` 0 draws hash functions at random. */
struct sf_router *sf_router_create(bool offline, uint64_t seed, struct sf_error *error);

/* Stops the workers, closes the devices and frees everything, the engine too. */
void sf_router_destroy(struct sf_router *router);

/* Instead, just before an exec or exit that another router follows: stops the workers and closes
 * the devices, but lowers no link, tells nobody, and does not spend seconds on freeing the tables.
 */
void sf_router_abandon(struct sf_router *router);

/* The salt of the flow hash. Routers in series must differ in it, or the second would send one way
 * all the flows that the first gave it. A router must keep it when it restarts, or its flows would
 * move. So unless this sets it before there is any port, it comes from the first port's identity.
 * Offline it stays 0, so that a replay repeats. */
void sf_router_set_flow_salt(struct sf_router *router, uint32_t salt);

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

/* The route that a worker would give a packet, through any other VRFs' tables; or NULL. `vrf`
 * becomes the one in which the lookup ended. */
struct sf_next_hop *sf_router_look_up(const struct sf_router *router, const struct sf_vrf **vrf,
                                      const struct sf_address *destination);

#endif
