/* The routes that are not the best of their prefix. Most prefixes have none. */
#ifndef SF_STANDBYS_H
#define SF_STANDBYS_H

#include "control/router/next_hop.h"

struct sf_standby {
    struct sf_prefix prefix; /* first, so that a prefix compares as a standby */
    struct sf_rib *rib;
    struct sf_next_hop *next_hop;
    struct sf_standby *worse; /* the next of its prefix */
    LIST_ENTRY(sf_standby) in_hop;
};

/* Those of every table, by the number of their next hop. */
struct sf_standby_index {
    LIST_HEAD(, sf_standby) of_hop[SF_MAX_HOP + 1];
};

/* Those of one table. They hold no references. */
struct sf_standbys {
    struct sf_rib *rib;
    struct sf_standby_index *index;
    void *by_prefix; /* a tsearch tree of each prefix's first */
};

/* Lower is better. A prefix has one route of each rank at most. */
static inline uint64_t sf_route_rank(const struct sf_next_hop *next_hop)
{
    return (uint64_t)sf_origin_rank(next_hop->key.origin) << 32 | next_hop->key.metric;
}

/* The best of the prefix, or NULL. */
struct sf_standby *sf_standbys_first(const struct sf_standbys *standbys,
                                     const struct sf_prefix *prefix);

/* NULL without memory. */
struct sf_standby *sf_standbys_add(struct sf_standbys *standbys, const struct sf_prefix *prefix,
                                   struct sf_next_hop *next_hop);

/* `next_hop` has the rank of the old one. */
void sf_standbys_replace(struct sf_standbys *standbys, struct sf_standby *standby,
                         struct sf_next_hop *next_hop);

void sf_standbys_remove(struct sf_standbys *standbys, struct sf_standby *standby);

#endif
