/* A small number for each of any count of routes, by name; 0 for most.
 *
 * It is many cuckoo tables, so that neither growing nor freeing has to do all at once.
 *
 * Threads: the control thread. Cost: a get or a put; at worst, a thousandth of the names. */
#ifndef SF_CONTROL_HOST_NAMES_H
#define SF_CONTROL_HOST_NAMES_H

#include "control/base/error.h"
#include "tables/cuckoo.h"
#include "tables/prefix.h"

/* What names a route in Linux, which may hold several under one name and uses the first. */
struct sf_route_name {
    struct sf_prefix prefix;
    uint32_t metric;
};

/* All zeros is empty. */
struct sf_names {
    struct sf_cuckoo **shards;
    unsigned shards_shed;
};

unsigned sf_names_get(const struct sf_names *names, const struct sf_route_name *name);

bool sf_names_set(struct sf_names *names, const struct sf_route_name *name, unsigned number,
                  struct sf_reclaimer *reclaimer, struct sf_error *error);

/* Frees a part. Call it, and nothing else, until it returns false: then `names` is empty. */
bool sf_names_shed(struct sf_names *names);

#endif
