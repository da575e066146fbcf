/* The configuration file: commands that change the router, one a line. */
#ifndef SF_CONFIG_H
#define SF_CONFIG_H

#include "control/router/router.h"

/* Stops at the first line that fails, and names it. "-" is stdin. */
bool sf_config_apply(struct sf_router *router, const char *path, struct sf_error *error);

#endif
