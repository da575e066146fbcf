/* The kernel's next-hop objects. With net.ipv4.nexthop_compat_mode=0, a route that uses one says
 * only its number, and is not announced again when the object changes.
 *
 * Threads: the control thread. Cost: logarithmic in the objects, for each one that is touched. */
#ifndef SF_OBJECTS_H
#define SF_OBJECTS_H

#include "control/host/message.h"

struct sf_objects {
    void *tree; /* a tsearch tree */
};

/* Adds or replaces; false without memory. `moves_routes` says whether this changes the paths that
 * sf_objects_expand has given to some route. */
bool sf_objects_set(struct sf_objects *objects, const struct sf_kernel_object *object,
                    bool *moves_routes);

/* Gives a route the paths of its object. False if that, or a member of it, is not known. */
bool sf_objects_expand(struct sf_objects *objects, struct sf_kernel_route *route);

void sf_objects_clear(struct sf_objects *objects);

#endif
