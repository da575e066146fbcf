/* The two offline routers that `whatif` compares. */
#ifndef SF_CONTROL_CLI_TWO_ROUTERS_H
#define SF_CONTROL_CLI_TWO_ROUTERS_H

#include "control/cli/offline.h"
#include "control/whatif/side.h"

/* Both come from `options`, and are alike unless `against` names the second's own table or
 * configuration. Any input may be a pipe. After a failure, either router may be left to destroy. */
bool sf_build_routers(struct sf_router *routers[SF_SIDES], const struct sf_offline_options *options,
                      const char *against, bool *against_is_config, struct sf_error *error);

/* Runs a file of commands. A route may bring a new port
 * with it only if `has_route_files`. */
bool sf_make_changes(struct sf_router *router, const char *path, bool has_route_files,
                     struct sf_error *error);

/* Offline, a port that states no MTU has no limit, since captures hold packets that offload has
 * joined. That would hide the loss when jumbo frames fail over to it. So if any port takes jumbo
 * frames, the configured ports all get the limit that they have on a live router. */
void sf_mind_jumbo_frames(struct sf_router *const routers[SF_SIDES]);

#endif
