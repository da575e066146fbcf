/* Reading a router's configuration: its VRFs and ports, and the addresses, neighbours and routes
 * that an operator gave it. */
#ifndef SF_CONTROL_CONFIG_CAPTURE_H
#define SF_CONTROL_CONFIG_CAPTURE_H

#include "control/config/config.h"
#include "control/router/router.h"

/* A job that fills an empty list, which sf_config_sort then settles. Meanwhile no command may
 * change the router, though Linux may. Cost: linear in the routes, followed ones included. */
struct sf_job *sf_capture_start(struct sf_router *router, struct sf_config *config,
                                struct sf_error *error);

#endif
