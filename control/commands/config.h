/* The configuration file: commands that change the router, one a line. */
#ifndef SF_CONTROL_COMMANDS_CONFIG_H
#define SF_CONTROL_COMMANDS_CONFIG_H

#include "control/router/router.h"

/* A job that stops at the first line that fails, and names it. `path` outlives it; "-" is stdin. */
struct sf_job *sf_config_start(struct sf_router *router, const char *path, struct sf_error *error);

#endif
