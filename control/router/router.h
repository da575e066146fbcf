/* The router as its operator sees it: ports, addresses, neighbours and routes.
 *
 * This folder is the only writer of what workers read. Threads, for all of it: the control thread.
 * A function that fails has changed nothing. */
#ifndef SF_ROUTER_H
#define SF_ROUTER_H

#include <stdio.h>
#include <sys/queue.h>

#include "control/base/error.h"
#include "dataplane/engine.h"

/* Who asked for something. Of two routes to one prefix, the earlier origin wins, except that the
 * configuration and the socket rank alike. */
enum sf_origin {
    SF_FROM_ADDRESS, /* implied by one of the router's addresses */
    SF_FROM_CONFIG,
    SF_FROM_SOCKET,
    SF_FROM_KERNEL,
};

struct sf_interface;

/* How ports with a TAP twin reach the host. */
struct sf_host_hooks {
    void *context;
    bool (*open)(void *context, struct sf_interface *port, struct sf_error *error);
    void (*close)(void *context, struct sf_interface *port);
    void (*address_changed)(void *context, struct sf_interface *port,
                            const struct sf_prefix *address, bool added);
    void (*link_changed)(void *context, struct sf_interface *port);
    void (*deliver)(void *context, struct sf_interface *port, const void *frame, size_t size);
};

struct sf_router {
    struct sf_engine *engine;
    struct sf_forwarding *forwarding;
    bool offline;         /* no device is opened, and every neighbour counts as resolved */
    bool ports_on_demand; /* a port exists by being named */
    uint64_t seed;        /* 0: draw hash functions at random */
    const struct sf_host_hooks *host;

    /* If set, gets a command for each thing from the configuration that is removed or replaced.
     * Those commands, then whatever came from the socket, are all that a restart has to redo. */
    FILE *erasures;

    /* If set, called now and then during long work, so that neighbours still get their answers.
     * It may change neighbours, but not routes or ports. */
    void (*keep_alive)(void *context);
    void *keep_alive_context;
    unsigned steps_of_work;

    struct sf_rib *rib;
    uint64_t route_changes;

    TAILQ_HEAD(sf_interface_list, sf_interface) port_list; /* oldest first */
    void *ports_by_name;                                   /* a tsearch tree */
    unsigned port_numbers_used;                            /* one past the highest ever */
    struct sf_interface *ports[SF_MAX_PORTS];

    TAILQ_HEAD(, sf_neighbor) neighbor_list;
    unsigned neighbor_count;
    unsigned held_packets;
    unsigned neighbor_cursor; /* where the search for a free slot resumes */
    struct sf_neighbor *neighbors[SF_MAX_NEIGHBORS];

    void *next_hops_by_content; /* a tsearch tree */
    unsigned next_hop_count;
    unsigned lowest_free_hop; /* none below it is free */
    struct sf_next_hop *next_hops[SF_MAX_HOP + 1];
};

/* Makes a router, with an engine whose workers are not started yet. */
struct sf_router *sf_router_create(bool offline, uint64_t seed, struct sf_error *error);

/* Stops the workers, closes the devices and frees everything, the engine too. */
void sf_router_destroy(struct sf_router *router);

/* Waits briefly for every worker to finish its turn, and frees what was retired. */
bool sf_router_settle(struct sf_router *router, struct sf_error *error);

/* Marks one step, such as one route, of long work. */
static inline void sf_router_keep_alive(struct sf_router *router)
{
    if (++router->steps_of_work % 4096 == 0 && router->keep_alive)
        router->keep_alive(router->keep_alive_context);
}

/* Turns the result of a table update into an error. True if it is 0. */
bool sf_check_table(int result, struct sf_error *error);

/* Records an erasure if `origin` is the configuration. */
void sf_router_note_erasure(struct sf_router *router, enum sf_origin origin, const char *format,
                            ...) SF_PRINTF(3);

const char *sf_origin_name(enum sf_origin origin);

#endif
