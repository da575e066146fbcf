/* Changing a port that is in use, as a job, since a device may take seconds to restart. */
#ifndef SF_CONTROL_ROUTER_RECONFIG_H
#define SF_CONTROL_ROUTER_RECONFIG_H

#include "control/router/port_request.h"
#include "control/router/router.h"

/* The job ends SF_DONE in the very step in which `port->request` becomes `wanted`. If it fails, or
 * is destroyed before that, the port returns to what it was. Until the job is over or destroyed,
 * the port can be neither deleted nor changed by another.
 *
 * A new member of a bond that is not there fails the job, unless the bond `may_wait` for it. */
struct sf_job *sf_reconfigure_port(struct sf_router *router, struct sf_interface *port,
                                   const struct sf_port_request *wanted, bool may_wait,
                                   struct sf_error *error);

#endif
