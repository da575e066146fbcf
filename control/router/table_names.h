/* The names by which a route file may call the VRFs: their own, and their tables' numbers. It is a
 * copy, for the thread that reads the file. */
#ifndef SF_CONTROL_ROUTER_TABLE_NAMES_H
#define SF_CONTROL_ROUTER_TABLE_NAMES_H

#include "control/router/vrfs.h"

struct sf_table_names;

/* Of one VRF, or of all if `only` is NULL. free() releases it. NULL without memory. */
struct sf_table_names *sf_table_names_create(const struct sf_vrfs *vrfs, const struct sf_vrf *only);

/* Threads: any. Cost: logarithmic. */
bool sf_table_names_have(const struct sf_table_names *names, const char *name);

#endif
