/* Adding a port, as a job, since its device and its twin may each take seconds to start. */
#ifndef SF_CONTROL_ROUTER_OPENING_H
#define SF_CONTROL_ROUTER_OPENING_H

#include "control/router/router.h"

/* A device that is not there fails the job, unless the port `may_wait` for it. */
struct sf_job *sf_open_port(struct sf_router *router, const struct sf_port_request *request,
                            enum sf_origin origin, bool may_wait, struct sf_error *error);

/* What the port asks of its devices. */
struct sf_device_request sf_device_request_of(struct sf_router *router,
                                              const struct sf_port_request *port);

#endif
