/* What tells a port from those of other routers, and outlasts a restart. */
#ifndef SF_CONTROL_ROUTER_IDENTITY_H
#define SF_CONTROL_ROUTER_IDENTITY_H

#include "control/router/interface.h"

struct sf_identity {
    uint64_t machine, network_namespace;
};

/* Cost: a few small files are read, so it is done once, at the start. */
struct sf_identity sf_identity_read(void);

/* A hash of the machine's names and of what was asked. Nothing comes from the device, which may be
 * absent at one start and there at the next. */
uint64_t sf_port_identity(struct sf_identity identity, const struct sf_port_request *request);

#endif
