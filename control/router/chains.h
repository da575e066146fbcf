/* Chains: all the routes of a prefix, best first. Prefixes with the same routes share one, and its
 * hop number is all that the tables store. So one store, to that hop's adjacency, moves any number
 * of prefixes to a standby. */
#ifndef SF_CHAINS_H
#define SF_CHAINS_H

#include "control/router/next_hop.h"

#define SF_MAX_ROUTES_OF_PREFIX 256

/* Next hops can be combined in more ways than there are hop numbers. Only this many chains of
 * several routes get one, which keeps the rest for chains of one. */
#define SF_MAX_STANDBY_CHAINS 16000

/* A chain to look for. */
struct sf_chain_key {
    unsigned length;
    struct sf_next_hop **routes;
};

struct sf_chain_link {
    struct sf_chain *chain;
    LIST_ENTRY(sf_chain_link) in_next_hop;
};

struct sf_chain {
    struct sf_chain_key key; /* first, so that a key compares as a chain */
    struct sf_chains *table;
    size_t references;
    uint16_t hop;
    /* If no number was left: the chain of its best route alone, whose number it then uses. */
    struct sf_chain *lender;
    struct sf_next_hop *in_force;
    struct sf_retired retired;
    struct sf_chain_link links[];
};

struct sf_chains {
    struct sf_engine *engine;
    void *by_content;         /* a tsearch tree */
    unsigned numbered;        /* those with a number of their own */
    unsigned with_standbys;   /* of those, the ones of several routes */
    bool warned;              /* that one had to borrow */
    unsigned lowest_free_hop; /* none below it is free */
    struct sf_chain *by_hop[SF_MAX_HOP + 1];
};

void sf_chains_init(struct sf_chains *table, struct sf_engine *engine);

/* Returns a reference to the chain, creating it if it is new. It holds its next hops. */
struct sf_chain *sf_chain_get(struct sf_chains *table, const struct sf_chain_key *key,
                              struct sf_error *error);

/* Gives back a reference, which no published table may still use. */
void sf_chain_put(struct sf_chain *chain);

/* After a review of the next hop, puts in force the healthiest route of each chain that has it,
 * and of those the best. Cost: the lengths of those chains. */
void sf_chains_follow(const struct sf_next_hop *next_hop);

/* The route in force for a hop that a table gave, or NULL for SF_NO_HOP. */
static inline struct sf_next_hop *sf_hop_route(const struct sf_chains *table, uint16_t hop)
{
    return hop == SF_NO_HOP ? NULL : table->by_hop[hop]->in_force;
}

#endif
