/* Next hops: everything about a route but its prefix. Routes that say the same share one, and its
 * hop number is all that the tables store, so a million routes cost no memory here. */
#ifndef SF_NEXT_HOP_H
#define SF_NEXT_HOP_H

#include "control/router/neighbor.h"

struct sf_next_hop_path {
    uint16_t port;
    uint16_t weight;
    struct sf_address gateway;
    uint8_t zero; /* fills the padding, so that paths compare with memcmp */
};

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
    struct sf_router *router;
    uint16_t hop;
    size_t references;
    struct sf_group *group; /* if it has several paths */
    struct sf_retired retired;
    struct sf_neighbor_watch watches[]; /* one for each path; idle where there is no gateway */
};

/* Whether it is for one of the router's own addresses, or a broadcast address beside one. */
static inline bool sf_next_hop_is_own_address(const struct sf_next_hop *next_hop)
{
    return next_hop->key.origin == SF_FROM_ADDRESS && next_hop->key.kind != SF_ROUTE_UNICAST;
}

/* Returns a reference to the next hop, creating it if it is new. */
struct sf_next_hop *sf_next_hop_get(struct sf_router *router, const struct sf_next_hop_key *key,
                                    struct sf_error *error);

/* Gives back a reference, which no published table may still use. */
void sf_next_hop_put(struct sf_next_hop *next_hop);

/* Turns names into numbers, and finds the port of a gateway that was given without one. */
bool sf_next_hop_key_from_route(struct sf_router *router, const struct sf_route *route,
                                enum sf_origin origin, struct sf_next_hop_key *key,
                                struct sf_error *error);

/* The other way: fills in all of `route` but its prefix. */
void sf_next_hop_describe(const struct sf_next_hop *next_hop, struct sf_route *route);

#endif
