/* A whole route table. A prefix may have several routes, one for each origin and metric. The lookup
 * table holds the number of their path list. */
#ifndef SF_CONTROL_ROUTER_RIB_H
#define SF_CONTROL_ROUTER_RIB_H

#include "control/router/path_list.h"

/* Limits of each table, so that what other tables and drafts hold never decides a change. */
#define SF_MAX_ROUTES 64000000
#define SF_MAX_NEXT_HOPS 32767

/* ribs.h makes and frees these. */
struct sf_rib {
    struct sf_next_hops *next_hops;
    struct sf_path_lists *path_lists;
    struct sf_events *events;
    uint64_t seed;
    struct sf_fib *fib;
    struct sf_route_table shared; /* with the workers */
    bool has_covers; /* fall-through is on, or will be once a refresh has filled `shared.covers` */
    bool live;       /* it is no draft */
    bool shedding;   /* so its changes are not announced */
    size_t count;    /* every route, standing by or not */
    size_t own_address_count;           /* of those, the local and broadcast ones */
    unsigned next_hop_count;            /* different ones */
    unsigned spare_next_hops;           /* of a draft: as many as it may copy, and then replace */
    unsigned on_link_of_length[2][129]; /* see sf_next_hop_is_on_link; IPv4 first */

    struct sf_ribs *ribs;
    const struct sf_vrf *vrf; /* good only while this is its table or its draft */
    unsigned holds;
    TAILQ_ENTRY(sf_rib) in_ribs;
    struct sf_address_set loopbacks; /* of the static `local` routes to one address */
    struct sf_retired retired;
};

/* Whether the route leads to one link, with no gateway. Only such a route can lead to a gateway. */
static inline bool sf_next_hop_is_on_link(const struct sf_next_hop *next_hop)
{
    const struct sf_next_hop_key *key = &next_hop->key;
    return key->path_count == 1 && key->paths[0].gateway.family == SF_NO_FAMILY &&
           key->kind != SF_ROUTE_BROADCAST;
}

/* Adds the route, replacing one of the same rank. The caller keeps its reference. */
bool sf_rib_set(struct sf_rib *rib, const struct sf_prefix *prefix, struct sf_next_hop *next_hop,
                struct sf_error *error);
bool sf_rib_set_key(struct sf_rib *rib, const struct sf_prefix *prefix,
                    const struct sf_next_hop_key *key, struct sf_error *error);

/* Before a draft takes the live table's place, when it may no longer use its spare next hops. */
bool sf_rib_check_draft(const struct sf_rib *draft, const struct sf_rib *live,
                        struct sf_error *error);

/* Removes a route that is in the table. */
bool sf_rib_remove(struct sf_rib *rib, const struct sf_prefix *prefix, struct sf_next_hop *next_hop,
                   struct sf_error *error);

/* Takes deleted ports out of a prefix's routes, and drops those that have no other path. This is
 * not announced, since the deletion of the port has said it all. */
bool sf_rib_shed(struct sf_rib *rib, const struct sf_prefix *prefix, struct sf_error *error);
bool sf_leads_to_deleted_port(const struct sf_next_hop *next_hop);

/* Stores a prefix again, with no change to its routes: in the covers if the table has those, and
 * with a direct hop if there are enough for all. False if it must be tried again later. */
bool sf_rib_refresh(struct sf_rib *rib, const struct sf_prefix *prefix);

/* For a table that is being freed: lets go of a prefix's routes. Leaves the lookup table as it is,
 * since a worker may still be reading it. */
void sf_rib_give_back(struct sf_rib *rib, const struct sf_prefix *prefix);

/* A prefix's routes and which of them is in force, or NULL if it has none. */
struct sf_path_list *sf_rib_path_list(const struct sf_rib *rib, const struct sf_prefix *prefix);

/* A prefix's routes, best first: number 0, 1 and so on, until NULL. */
struct sf_next_hop *sf_rib_route(const struct sf_rib *rib, const struct sf_prefix *prefix,
                                 unsigned number);

/* The best route that ranks with `origin` and, unless that is NULL, has `metric`. */
struct sf_next_hop *sf_rib_find(const struct sf_rib *rib, const struct sf_prefix *prefix,
                                enum sf_origin origin, const uint32_t *metric);

static inline bool sf_rib_falls_through(const struct sf_rib *rib)
{
    return atomic_load_explicit(&rib->shared.falls_through, memory_order_relaxed);
}

/* The route that a packet would take, or NULL. With fall-through, `matched` may not be the longest
 * prefix. */
struct sf_next_hop *sf_rib_match(const struct sf_rib *rib, const struct sf_address *address,
                                 struct sf_prefix *matched);

/* The share of a table's cuckoo slots that are in use. */
static inline double sf_table_load(const struct sf_fib_stats *stats)
{
    return stats->cuckoo.slots ? (double)stats->cuckoo.keys / (double)stats->cuckoo.slots : 0;
}

#endif
