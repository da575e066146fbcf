/* The paths of a multipath route, and the buckets that share its flows among them.
 *
 * A worker's choice is one load: the bucket that the top bits of the flow's hash name. Each bucket
 * belongs to the path that wins a weighted draw for it (rendezvous hashing). A path's draws depend
 * on nothing but its identity, so when a path goes only its buckets move, and when one comes only
 * those that it wins. That holds between two groups too, and across restarts.
 */
#ifndef SF_DATAPLANE_GROUP_H
#define SF_DATAPLANE_GROUP_H

#include "dataplane/adjacency.h"

#define SF_MAX_GROUP_PATHS 64

/* With this many, each of four equal paths gets its share to about 2%. */
#define SF_GROUP_BUCKET_BITS 12
#define SF_GROUP_BUCKETS (1 << SF_GROUP_BUCKET_BITS)

struct sf_group_member {
    uint64_t identity; /* a hash of what names the path, the same in every group */
    unsigned weight;
};

struct sf_group {
    _Atomic uint8_t buckets[SF_GROUP_BUCKETS];
    _Atomic sf_adjacency adjacencies[SF_MAX_GROUP_PATHS];

    /* Only the writer reads these. */
    uint64_t dealt_to;
    unsigned count;
    struct sf_group_member members[];
};

/* A group whose adjacencies are yet to be written and whose buckets are yet to be dealt. NULL
 * without memory; release with free().
 *
 * Threads: the control thread. Cost: under 6 KiB. */
struct sf_group *sf_group_create(const struct sf_group_member *members, unsigned count);

/* Deals the buckets among the paths whose bits are set, of which there is at least one.
 *
 * Threads: the control thread. Cost: about a draw a bucket for each path that comes or goes. */
void sf_group_deal(struct sf_group *group, uint64_t paths);

/* The index of a flow's path. Threads: any. Cost: one load.
 *
 * Relaxed, like the store: every path's adjacency is written before the group is published. */
static inline unsigned sf_group_path(const struct sf_group *group, uint32_t flow)
{
    return atomic_load_explicit(&group->buckets[flow >> (32 - SF_GROUP_BUCKET_BITS)],
                                memory_order_relaxed);
}

#endif
