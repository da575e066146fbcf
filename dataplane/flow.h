/* The workers' flow hash, for one packet. `readable` bytes are at `ip`, and they include its fixed
 * header. Threads: any. Cost: constant. */
#ifndef SF_DATAPLANE_FLOW_H
#define SF_DATAPLANE_FLOW_H

#include "dataplane/forwarding.h"

/* Without the router's salt. */
uint32_t sf_flow_hash(const void *ip, unsigned readable);

/* The index of the path that a worker would choose. */
unsigned sf_flow_path(const struct sf_forwarding *forwarding, const struct sf_group *group,
                      const void *ip, unsigned readable);

/* The port's device or, of a bond, the member that a worker would choose. `ip` is NULL for a frame
 * of another protocol. */
const struct sf_device *sf_flow_device(const struct sf_forwarding *forwarding,
                                       const struct sf_port *port, const void *ip,
                                       unsigned readable);

#endif
