#include "control/router/standbys.h"

#include <search.h>
#include <stdlib.h>

static int compare_prefixes(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct sf_prefix));
}

struct sf_standby *sf_standbys_first(const struct sf_standbys *standbys,
                                     const struct sf_prefix *prefix)
{
    struct sf_standby *const *node = tfind(prefix, &standbys->by_prefix, compare_prefixes);
    return node ? *node : NULL;
}

static void enter_hop(struct sf_standbys *standbys, struct sf_standby *standby)
{
    LIST_INSERT_HEAD(&standbys->index->of_hop[standby->next_hop->hop], standby, in_hop);
}

struct sf_standby *sf_standbys_add(struct sf_standbys *standbys, const struct sf_prefix *prefix,
                                   struct sf_next_hop *next_hop)
{
    struct sf_standby *standby = malloc(sizeof(*standby));
    if (!standby)
        return NULL;
    *standby = (struct sf_standby){*prefix, standbys->rib, .next_hop = next_hop};
    struct sf_standby **link = tsearch(standby, &standbys->by_prefix, compare_prefixes);
    if (!link) {
        free(standby);
        return NULL;
    }
    if (*link != standby) {
        while (*link && sf_route_rank((*link)->next_hop) < sf_route_rank(next_hop))
            link = &(*link)->worse;
        standby->worse = *link;
        *link = standby;
    }
    enter_hop(standbys, standby);
    return standby;
}

void sf_standbys_replace(struct sf_standbys *standbys, struct sf_standby *standby,
                         struct sf_next_hop *next_hop)
{
    LIST_REMOVE(standby, in_hop);
    standby->next_hop = next_hop;
    enter_hop(standbys, standby);
}

void sf_standbys_remove(struct sf_standbys *standbys, struct sf_standby *standby)
{
    struct sf_standby **link = tfind(standby, &standbys->by_prefix, compare_prefixes);
    if (*link == standby && !standby->worse) {
        tdelete(standby, &standbys->by_prefix, compare_prefixes);
    } else {
        while (*link != standby)
            link = &(*link)->worse;
        *link = standby->worse;
    }
    LIST_REMOVE(standby, in_hop);
    free(standby);
}
