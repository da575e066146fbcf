#include "dataplane/group.h"

#include <math.h>
#include <stdlib.h>

#include <rte_branch_prediction.h>

#include "tables/random.h"

struct sf_group *sf_group_create(const struct sf_group_member *members, unsigned count)
{
    size_t size = sizeof(struct sf_group) + count * sizeof(*members);
    struct sf_group *group = malloc(size);
    if (!group)
        return NULL;
    explicit_bzero(group, size); /* so that no worker is the first to touch it */
    group->count = count;
    for (unsigned i = 0; i < count; i++)
        group->members[i] =
            (struct sf_group_member){sf_mix(members[i].identity), members[i].weight};
    return group;
}

/* A shuffle of the buckets, not a hash of them: every path then has the same share of good draws,
 * which about halves the variance of its share of the buckets. */
static unsigned rank_of(unsigned bucket, uint64_t identity)
{
    for (unsigned round = 0; round < 3; round++, identity >>= 21) {
        bucket = (bucket + (unsigned)identity) * ((unsigned)identity >> 8 | 1) % SF_GROUP_BUCKETS;
        bucket ^= bucket >> (SF_GROUP_BUCKET_BITS / 2);
    }
    return bucket;
}

/* Waits that are spread exponentially. The least of several, each divided by its path's weight,
 * falls to a path in proportion to that weight. */
static const float *waits_by_rank(void)
{
    static float waits[SF_GROUP_BUCKETS];
    for (unsigned rank = 0; waits[SF_GROUP_BUCKETS - 1] == 0; rank++)
        waits[rank] = -logf(((float)rank + 0.5F) / SF_GROUP_BUCKETS);
    return waits;
}

static unsigned winner(const struct sf_group *group, unsigned bucket, uint64_t paths)
{
    const float *waits = waits_by_rank();
    unsigned best = __builtin_ctzll(paths);
    float least = INFINITY;
    for (; paths; paths &= paths - 1) {
        unsigned path = __builtin_ctzll(paths);
        const struct sf_group_member *member = &group->members[path];
        float wait = waits[rank_of(bucket, member->identity)] / (float)member->weight;
        /* A tie must not depend on the order in which the paths were named. */
        if (unlikely(wait == least) && member->identity < group->members[best].identity)
            best = path;
        best = wait < least ? path : best;
        least = wait < least ? wait : least;
    }
    return best;
}

void sf_group_deal(struct sf_group *group, uint64_t paths)
{
    uint64_t staying = paths & group->dealt_to, coming = paths & ~group->dealt_to;
    if (paths == group->dealt_to)
        return;
    for (unsigned bucket = 0; bucket < SF_GROUP_BUCKETS; bucket++) {
        /* Relaxed: see sf_group_path. A holder that stays has beaten the others that stay. */
        uint64_t holder = staying & UINT64_C(1) << atomic_load_explicit(&group->buckets[bucket],
                                                                        memory_order_relaxed);
        if (!holder || coming)
            atomic_store_explicit(&group->buckets[bucket],
                                  winner(group, bucket, holder ? holder | coming : paths),
                                  memory_order_relaxed);
    }
    group->dealt_to = paths;
}
