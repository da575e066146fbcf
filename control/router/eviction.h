/* Clearing away the routes and neighbours of ports that have been deleted. */
#ifndef SF_CONTROL_ROUTER_EVICTION_H
#define SF_CONTROL_ROUTER_EVICTION_H

#include "control/router/ribs.h"

struct sf_eviction {
    struct sf_job job;
    struct sf_ribs *ribs;
    struct sf_next_hops *next_hops;
    struct sf_neighbors *neighbors;
    struct sf_ports *ports;
    const struct sf_mrib *mrib;
    enum {
        SF_MARKING,
        SF_SWEEPING_TABLES,
        SF_CLOSING,
    } stage;
    uint64_t hops[SF_HOP_SET_WORDS]; /* a bit for each that leads to such a port */
    struct sf_rib *rib;              /* being swept, and held */
    struct sf_fib_search search;
    struct sf_interface *last_clear; /* no route leads to the leaving ports as far as this one */
};

void sf_eviction_init(struct sf_eviction *eviction, struct sf_ribs *ribs,
                      struct sf_next_hops *next_hops, const struct sf_mrib *mrib);

/* Withdraws the port now, and starts the job. Cost, in all: its neighbours, and the stretches of
 * the tables that hold its routes. */
void sf_evict(struct sf_eviction *eviction, struct sf_interface *port);

#endif
