/* The groups of one link and family, by address and by when each is next due. It starts zeroed.
 *
 * Threads: the control thread. Cost: logarithmic, but adding or deleting also moves a pointer for
 * each later group: some microseconds in the largest table. */
#ifndef SF_CONTROL_IGMP_GROUPS_H
#define SF_CONTROL_IGMP_GROUPS_H

#include "control/igmp/group.h"

struct sf_igmp_timer {
    uint64_t due_ns;
    struct sf_igmp_group *group;
};

struct sf_igmp_groups {
    unsigned count, capacity;
    struct sf_igmp_group **by_address;
    struct sf_igmp_timer *heap; /* the earliest first */
};

/* Each gives NULL if there is none. */
struct sf_igmp_group *sf_igmp_groups_find(const struct sf_igmp_groups *groups,
                                          const struct sf_address *address);
struct sf_igmp_group *sf_igmp_groups_after(const struct sf_igmp_groups *groups,
                                           const struct sf_address *address);

/* Of an address that is not there. It is never due, until it is scheduled. NULL without memory. */
struct sf_igmp_group *sf_igmp_groups_add(struct sf_igmp_groups *groups,
                                         const struct sf_address *address);

void sf_igmp_groups_schedule(struct sf_igmp_groups *groups, struct sf_igmp_group *group,
                             uint64_t due_ns);

void sf_igmp_groups_delete(struct sf_igmp_groups *groups, struct sf_igmp_group *group);

/* Leaves it zeroed. Cost: linear. */
void sf_igmp_groups_free(struct sf_igmp_groups *groups);

static inline uint64_t sf_igmp_groups_due_ns(const struct sf_igmp_groups *groups)
{
    return groups->count > 0 ? groups->heap[0].due_ns : UINT64_MAX;
}

#endif
