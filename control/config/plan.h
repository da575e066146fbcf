/* The commands that turn one configuration into another, in an order that works.
 *
 * What is equal is not touched. What is new is made before what is old goes, where both can exist
 * at once. Routes change in an order in which no address takes a third route between its old one
 * and its new one.
 *
 * Threads: any but the control thread. Cost: linear in the routes; the rest is rehearsed. */
#ifndef SF_CONTROL_CONFIG_PLAN_H
#define SF_CONTROL_CONFIG_PLAN_H

#include "control/config/config.h"

struct sf_config_plan {
    struct sf_config changes;
    struct sf_config interrupted; /* sorted: the ports whose traffic stops, if only for a moment */
};

/* Both are settled, and each is a router that can exist. `plan` starts as zeros. */
bool sf_config_plan(const struct sf_config *from, const struct sf_config *to,
                    struct sf_config_plan *plan, struct sf_error *error);

void sf_config_plan_clear(struct sf_config_plan *plan);

#endif
