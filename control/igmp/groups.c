#include "control/igmp/groups.h"

#include <stdlib.h>

/* The number of groups that are not above the address. */
static unsigned count_up_to(const struct sf_igmp_groups *groups, const struct sf_address *address)
{
    unsigned low = 0, high = groups->count;
    while (low < high) {
        unsigned middle = (low + high) / 2;
        if (memcmp(&groups->by_address[middle]->address, address, sizeof(*address)) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct sf_igmp_group *sf_igmp_groups_find(const struct sf_igmp_groups *groups,
                                          const struct sf_address *address)
{
    unsigned count = count_up_to(groups, address);
    struct sf_igmp_group *group = count > 0 ? groups->by_address[count - 1] : NULL;
    return group && sf_address_equal(&group->address, address) ? group : NULL;
}

struct sf_igmp_group *sf_igmp_groups_after(const struct sf_igmp_groups *groups,
                                           const struct sf_address *address)
{
    unsigned count = count_up_to(groups, address);
    return count < groups->count ? groups->by_address[count] : NULL;
}

static void put(struct sf_igmp_groups *groups, unsigned place, struct sf_igmp_timer timer)
{
    groups->heap[place] = timer;
    timer.group->place = place;
}

/* Puts the timer at `place`, or as far above or below it as the order needs. */
static void sift(struct sf_igmp_groups *groups, unsigned place, struct sf_igmp_timer timer)
{
    const struct sf_igmp_timer *heap = groups->heap;
    for (; place > 0 && heap[(place - 1) / 2].due_ns > timer.due_ns; place = (place - 1) / 2)
        put(groups, place, heap[(place - 1) / 2]);
    for (unsigned child; (child = 2 * place + 1) < groups->count; place = child) {
        child += child + 1 < groups->count && heap[child + 1].due_ns < heap[child].due_ns;
        if (heap[child].due_ns >= timer.due_ns)
            break;
        put(groups, place, heap[child]);
    }
    put(groups, place, timer);
}

static bool grow(struct sf_igmp_groups *groups)
{
    unsigned capacity = RTE_MAX(2 * groups->capacity, 8U);
    void *by_address = reallocarray(groups->by_address, capacity, sizeof(struct sf_igmp_group *));
    if (!by_address)
        return false;
    groups->by_address = by_address;
    void *heap = reallocarray(groups->heap, capacity, sizeof(*groups->heap));
    if (!heap)
        return false;
    groups->heap = heap;
    groups->capacity = capacity;
    return true;
}

struct sf_igmp_group *sf_igmp_groups_add(struct sf_igmp_groups *groups,
                                         const struct sf_address *address)
{
    struct sf_igmp_group *group =
        groups->count < groups->capacity || grow(groups) ? malloc(sizeof(*group)) : NULL;
    if (!group)
        return NULL;
    *group = (struct sf_igmp_group){.address = *address};
    unsigned place = count_up_to(groups, address);
    memmove(&groups->by_address[place + 1], &groups->by_address[place],
            (groups->count - place) * sizeof(struct sf_igmp_group *));
    groups->by_address[place] = group;
    put(groups, groups->count++, (struct sf_igmp_timer){UINT64_MAX, group});
    return group;
}

void sf_igmp_groups_schedule(struct sf_igmp_groups *groups, struct sf_igmp_group *group,
                             uint64_t due_ns)
{
    sift(groups, group->place, (struct sf_igmp_timer){due_ns, group});
}

static void destroy(struct sf_igmp_group *group)
{
    free(group->sources);
    free(group);
}

void sf_igmp_groups_delete(struct sf_igmp_groups *groups, struct sf_igmp_group *group)
{
    unsigned next = count_up_to(groups, &group->address);
    memmove(&groups->by_address[next - 1], &groups->by_address[next],
            (groups->count - next) * sizeof(struct sf_igmp_group *));
    if (group->place < --groups->count)
        sift(groups, group->place, groups->heap[groups->count]);
    destroy(group);
}

void sf_igmp_groups_free(struct sf_igmp_groups *groups)
{
    for (unsigned i = 0; i < groups->count; i++)
        destroy(groups->by_address[i]);
    free(groups->by_address);
    free(groups->heap);
    *groups = (struct sf_igmp_groups){};
}
