/* Next hops: everything about a route but its prefix. Routes that say the same share one, so a
 * million routes cost no memory here. */
#ifndef SF_CONTROL_ROUTER_NEXT_HOP_H
#define SF_CONTROL_ROUTER_NEXT_HOP_H

#include "control/router/neighbor.h"
#include "dataplane/group.h"

struct sf_vrfs;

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
    union {
        struct sf_next_hop_path paths[SF_MAX_PATHS];
        char next_vrf[SF_VRF_NAME_SIZE]; /* of SF_ROUTE_LOOKUP, padded with zeros */
    };
};

static inline void sf_next_hop_key_look_up(struct sf_next_hop_key *key, const char *vrf)
{
    key->kind = SF_ROUTE_LOOKUP;
    key->path_count = 0;
    memset(key->next_vrf, 0, sizeof(key->next_vrf));
    memcpy(key->next_vrf, vrf, strlen(vrf));
}

/* How many of its bytes count. */
static inline size_t sf_next_hop_key_size(const struct sf_next_hop_key *key)
{
    return offsetof(struct sf_next_hop_key, paths) +
           (key->kind == SF_ROUTE_LOOKUP ? sizeof(key->next_vrf)
                                         : key->path_count * sizeof(key->paths[0]));
}

/* How likely a path is to deliver. A next hop is as healthy as its best path. */
enum sf_health {
    SF_LINK_DOWN,
    SF_GATEWAY_FAILED,
    SF_USABLE,
};

/* What ties one path of a next hop to its port and its gateway. */
struct sf_path_ties {
    struct sf_neighbor_watch watch; /* idle where there is no gateway */
    struct sf_next_hop *next_hop;
    LIST_ENTRY(sf_path_ties) in_port;
};

struct sf_next_hop {
    struct sf_next_hop_key key; /* first, so that a key compares as a next hop */
    struct sf_next_hops *table;
    size_t references;
    struct sf_group *group;                    /* if it has several paths */
    LIST_HEAD(, sf_path_list_link) path_lists; /* kept by path_list.c */
    LIST_HEAD(, sf_next_hop_use) uses;         /* kept by rib.c */

    /* Of SF_ROUTE_LOOKUP. It names its VRF, which may come later, go and come again. */
    int next_vrf; /* its number, or -1 while there is none */
    LIST_ENTRY(sf_next_hop) in_lookups;

    /* As of the last review. */
    sf_adjacency adjacency; /* for a path list to give to the workers */
    enum sf_health health;
    uint64_t paths_in_use; /* a bit for each that has that health */

    /* What failover.c has yet to do for it, in this order. */
    enum sf_chore {
        SF_NO_CHORE,
        SF_REVIEW,
        SF_FOLLOW,
        SF_DEAL,
    } chore;
    LIST_ENTRY(sf_next_hop) in_chores;
    struct sf_path_list_link *unfollowed; /* the rest of `path_lists`, from here on */

    struct sf_retired retired;
    struct sf_path_ties ties[];
};

LIST_HEAD(sf_chores, sf_next_hop);

struct sf_next_hops {
    struct sf_engine *engine;
    struct sf_ports *ports;
    struct sf_neighbors *neighbors;

    void *by_content; /* a tsearch tree */
    unsigned count, gateway_count;
    bool restoring; /* what was accepted once, in an order that may pass the limit on the way */
    LIST_HEAD(, sf_path_ties) by_port[SF_MAX_PORTS];

    LIST_HEAD(, sf_next_hop) lookups;
    /* Filled in by vrfs.c, which stands above. The VRF's number, or -1. */
    int (*find_vrf)(const struct sf_vrfs *vrfs, const char *name);
    const struct sf_vrfs *vrfs;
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

/* Lower is better. A prefix has one route of each rank at most. */
static inline uint64_t sf_route_rank(const struct sf_next_hop *next_hop)
{
    return (uint64_t)sf_origin_rank(next_hop->key.origin) << 32 | next_hop->key.metric;
}

/* Returns a reference to the next hop, creating it if it is new. */
struct sf_next_hop *sf_next_hop_get(struct sf_next_hops *table, const struct sf_next_hop_key *key,
                                    struct sf_error *error);

/* Gives back a reference, which no published table may still use. */
void sf_next_hop_put(struct sf_next_hop *next_hop);

/* Chooses the healthiest paths. Each of the others gives all its flows to one of those at once,
 * until the group's buckets are dealt again. Cost: linear in the paths. */
void sf_next_hop_review(struct sf_next_hop *next_hop);

/* Moves it to `chores`, which is NULL for SF_NO_CHORE. */
void sf_next_hop_set_chore(struct sf_next_hop *next_hop, enum sf_chore chore,
                           struct sf_chores *chores);

/* Fills in all of `route` but its prefix. */
void sf_next_hop_describe(const struct sf_next_hop *next_hop, struct sf_route *route);

#endif
