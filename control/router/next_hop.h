/* Next hops: everything about a route but its prefix. Routes that say the same share one, and its
 * hop number is all that the tables store, so a million routes cost no memory here. */
#ifndef SF_NEXT_HOP_H
#define SF_NEXT_HOP_H

#include "control/router/adjacencies.h"
#include "control/router/neighbor.h"

/* A next hop to look for. Only the first `path_count` paths are read. */
struct sf_next_hop_key {
    uint32_t metric;
    uint8_t kind;   /* enum sf_route_kind */
    uint8_t origin; /* enum sf_origin */
    uint16_t path_count;
    struct sf_next_hop_path paths[SF_MAX_PATHS];
};

struct sf_next_hop {
    struct sf_next_hop_key key; /* first, so that a key compares as a next hop */
    struct sf_next_hops *table;
    uint16_t hop;
    size_t references;
    struct sf_group *group; /* if it has several paths */
    LIST_ENTRY(sf_next_hop) in_groups;
    struct sf_retired retired;
    struct sf_neighbor_watch watches[]; /* one for each path; idle where there is no gateway */
};

struct sf_next_hops {
    struct sf_engine *engine;
    struct sf_ports *ports;
    struct sf_neighbors *neighbors;

    struct sf_listener listener;

    LIST_HEAD(, sf_next_hop) groups; /* those with several paths */
    void *by_content;                /* a tsearch tree */
    unsigned count;
    unsigned lowest_free_hop; /* none below it is free */
    struct sf_next_hop *by_hop[SF_MAX_HOP + 1];
};

void sf_next_hops_init(struct sf_next_hops *table, struct sf_ports *ports,
                       struct sf_neighbors *neighbors);

static inline struct sf_interface *sf_next_hop_port(const struct sf_next_hop *next_hop,
                                                    unsigned path)
{
    return next_hop->table->ports->by_number[next_hop->key.paths[path].port];
}

/* Whether it is for one of the router's own addresses, or a broadcast address beside one. */
static inline bool sf_next_hop_is_own_address(const struct sf_next_hop *next_hop)
{
    return next_hop->key.origin == SF_FROM_ADDRESS && next_hop->key.kind != SF_ROUTE_UNICAST;
}

/* Returns a reference to the next hop, creating it if it is new. */
struct sf_next_hop *sf_next_hop_get(struct sf_next_hops *table, const struct sf_next_hop_key *key,
                                    struct sf_error *error);

/* Gives back a reference, which no published table may still use. */
void sf_next_hop_put(struct sf_next_hop *next_hop);

/* Fills in all of `route` but its prefix. */
void sf_next_hop_describe(const struct sf_next_hop *next_hop, struct sf_route *route);

#endif
