/* The kernel's next-hop objects. With net.ipv4.nexthop_compat_mode=0, a route that uses one says
 * only its number, and is not announced again when the object changes.
 *
 * Threads: the control thread. Cost: logarithmic in the objects, for each one that is touched. */
#ifndef SF_CONTROL_HOST_OBJECTS_H
#define SF_CONTROL_HOST_OBJECTS_H

#include <sys/queue.h>

#include "control/host/message.h"

struct sf_objects {
    void *tree;                           /* a tsearch tree */
    TAILQ_HEAD(, sf_known_object) by_age; /* the longest unheard of first */
    uint64_t resync;                      /* the number of the latest */
};

void sf_objects_init(struct sf_objects *objects);
void sf_objects_clear(struct sf_objects *objects);

/* Adds or replaces; false without memory. `moves_routes` says whether this changes paths that
 * sf_objects_expand has given out, and that the resync under way would not put right. */
bool sf_objects_take(struct sf_objects *objects, const struct sf_kernel_object *object,
                     bool is_dumped, bool *moves_routes);

/* Gives a route the paths of its object. False if that, or a member of it, is not known. */
bool sf_objects_expand(struct sf_objects *objects, struct sf_kernel_route *route);

void sf_objects_begin_resync(struct sf_objects *objects);

/* Forgets one object that has not been heard of since then. False if there is none. */
bool sf_objects_sweep(struct sf_objects *objects);

#endif
