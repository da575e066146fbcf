/* Path lists: all the routes of a prefix, best first. Prefixes with the same routes share one, and
 * its number is all that the tables store. So a store or two moves any number of prefixes to a
 * standby. Every path list has a number of its own; dataplane/route_table.h says how. */
#ifndef SF_CONTROL_ROUTER_PATH_LIST_H
#define SF_CONTROL_ROUTER_PATH_LIST_H

#include "control/router/next_hop.h"
#include "dataplane/second_lookup.h"

#define SF_MAX_ROUTES_OF_PREFIX 256

/* A path list to look for. */
struct sf_path_list_key {
    unsigned length;
    struct sf_next_hop **routes;
};

struct sf_path_list_link {
    struct sf_path_list *list;
    LIST_ENTRY(sf_path_list_link) in_next_hop;
};

struct sf_path_list {
    struct sf_path_list_key key; /* first, so that a key compares as a path list */
    struct sf_hop shared;        /* with the workers */
    uint32_t number;
    uint16_t hop; /* its direct hop, or SF_NO_HOP. One that came later is a second number. */
    bool usable;
    struct sf_next_hop *in_force;
    struct sf_path_lists *table;
    struct sf_retired retired;
    uint64_t cover_lengths[SF_COVER_LENGTH_WORDS]; /* at which any table's `covers` has had it */
    size_t references;                             /* a cache line away from what workers read */
    struct sf_path_list_link links[];
};

struct sf_path_lists {
    struct sf_engine *engine;
    struct sf_jobs *jobs;
    struct sf_job *refresh; /* queued when path lists that lack a direct hop could all have one */
    void *by_content;       /* a tsearch tree */
    unsigned count, without_hop;
    uint32_t lowest_free_number; /* none below it is free */
    uint16_t numbers_in_block[SF_HOP_BLOCKS];
    unsigned usable_of_length[64 * SF_COVER_LENGTH_WORDS]; /* by their `cover_lengths` */
};

void sf_path_lists_init(struct sf_path_lists *table, struct sf_engine *engine, struct sf_jobs *jobs,
                        struct sf_job *refresh);

/* Returns a reference to the path list, creating it if it is new. It holds its next hops. */
struct sf_path_list *sf_path_list_get(struct sf_path_lists *table,
                                      const struct sf_path_list_key *key, struct sf_error *error);

/* Gives back a reference, which no published table may still use. `list` may be NULL. */
void sf_path_list_put(struct sf_path_list *list);

/* After a review of the next hop, goes on through its `unfollowed` path lists, and in each puts in
 * force the best of the healthiest routes. True once none is left. Cost: a few dozen path lists. */
bool sf_path_lists_follow(struct sf_next_hop *next_hop);

/* Before the prefix is put in a table's `covers` with this path list. */
void sf_path_list_cover(struct sf_path_list *list, const struct sf_prefix *prefix);

/* Whether there are direct hops for all, once the workers have let go of those that were freed. */
static inline bool sf_path_lists_fit(const struct sf_path_lists *table)
{
    return table->count <= SF_DIRECT_HOPS;
}

/* Gives the path list a direct hop if one is free, and returns whether it has one. */
bool sf_path_list_take_hop(struct sf_path_list *list);

static inline struct sf_path_list *sf_path_list_of(const struct sf_hop *hop)
{
    return hop ? container_of((struct sf_hop *)hop, struct sf_path_list, shared) : NULL;
}

/* By a number that is in use, such as a direct hop. NULL for SF_NO_HOP. */
static inline struct sf_path_list *sf_path_list_numbered(const struct sf_path_lists *table,
                                                         uint32_t number)
{
    return number == SF_NO_HOP
               ? NULL
               : sf_path_list_of(sf_hop_numbered(table->engine->forwarding, number));
}

/* The route in force, likewise. */
static inline struct sf_next_hop *sf_hop_route(const struct sf_path_lists *table, uint32_t number)
{
    return number == SF_NO_HOP ? NULL : sf_path_list_numbered(table, number)->in_force;
}

#endif
