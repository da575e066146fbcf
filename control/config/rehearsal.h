/* Trying a configuration on an offline router that keeps a live one's rules. So there is one judge
 * of what a command means and whether it is allowed: the router itself.
 *
 * Threads: any but the control thread, since these take their time. */
#ifndef SF_CONTROL_CONFIG_REHEARSAL_H
#define SF_CONTROL_CONFIG_REHEARSAL_H

#include "control/commands/config.h"
#include "control/config/config.h"

/* An empty router. Destroy it with sf_router_destroy. */
struct sf_router *sf_rehearsal_create(struct sf_error *error);

/* The same, with a file applied, unless the source has no name. Cost: that of starting it. */
struct sf_router *sf_rehearsal_start(struct sf_config_source source, struct sf_error *error);

/* Makes one change to it. */
bool sf_rehearse(struct sf_router *router, const struct sf_statement *statement,
                 struct sf_error *error);

/* Makes as many of the changes as can be made in any order, preferring theirs. Those that were made
 * are added to `made`, in the order that worked. The rest stay in `changes`, and then `refusal`
 * says why the first of them failed. False only without memory. */
bool sf_rehearse_all(struct sf_router *router, struct sf_config *changes, struct sf_config *made,
                     struct sf_error *refusal);

/* Its settled configuration. */
bool sf_rehearsal_capture(struct sf_router *router, struct sf_config *config,
                          struct sf_error *error);

/* Both: what a file comes to. */
bool sf_config_read(struct sf_config_source source, struct sf_config *config,
                    struct sf_error *error);

/* Copies into `made` the objects of a settled configuration that can exist together. In a
 * conflict, the file's object wins. What is left out is logged, with `remedy`. */
bool sf_config_fit(const struct sf_config *config, struct sf_config *made, const char *remedy,
                   struct sf_error *error);

#endif
