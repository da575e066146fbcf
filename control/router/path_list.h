/* Path lists: all the routes of a prefix, best first. Prefixes with the same routes share one, and
 * its hop number is all that the tables store. So one store, to that hop's adjacency, moves any
 * number of prefixes to a standby. */
#ifndef SF_CONTROL_ROUTER_PATH_LIST_H
#define SF_CONTROL_ROUTER_PATH_LIST_H

#include "control/router/next_hop.h"

#define SF_MAX_ROUTES_OF_PREFIX 256

/* Next hops can be combined in more ways than there are hop numbers. Only this many path lists of
 * several routes get one, which keeps the rest for path lists of one. */
#define SF_MAX_STANDBY_LISTS 16000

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
    struct sf_path_lists *table;
    size_t references;
    uint16_t hop;
    /* If no number was left: the path list of its best route alone, whose number it then uses. */
    struct sf_path_list *alias_of;
    struct sf_next_hop *in_force;
    struct sf_retired retired;
    struct sf_path_list_link links[];
};

struct sf_path_lists {
    struct sf_engine *engine;
    void *by_content;         /* a tsearch tree */
    unsigned numbered;        /* those with a number of their own */
    unsigned with_standbys;   /* of those, the ones of several routes */
    bool warned;              /* that one had to be an alias */
    unsigned lowest_free_hop; /* none below it is free */
    struct sf_path_list *by_hop[SF_MAX_HOP + 1];
};

void sf_path_lists_init(struct sf_path_lists *table, struct sf_engine *engine);

/* Returns a reference to the path list, creating it if it is new. It holds its next hops. */
struct sf_path_list *sf_path_list_get(struct sf_path_lists *table,
                                      const struct sf_path_list_key *key, struct sf_error *error);

/* Gives back a reference, which no published table may still use. */
void sf_path_list_put(struct sf_path_list *list);

/* After a review of the next hop, puts in force the healthiest route of each path list that has it,
 * and of those the best. Cost: the lengths of those path lists. */
void sf_path_lists_follow(const struct sf_next_hop *next_hop);

/* The route in force for a hop that a table gave, or NULL for SF_NO_HOP. */
static inline struct sf_next_hop *sf_hop_route(const struct sf_path_lists *table, uint16_t hop)
{
    return hop == SF_NO_HOP ? NULL : table->by_hop[hop]->in_force;
}

#endif
