/* Flows, and the choice of one path for each. Threads: any. */
#ifndef SF_FLOW_H
#define SF_FLOW_H

#include "dataplane/forwarding.h"

/* Hashes addresses, protocol and, unless the packet is a fragment, ports. `readable` bytes are at
 * `ip`, and they include its fixed header. */
uint64_t sf_flow_hash(const void *ip, unsigned readable);

/* The index of the flow's path, by weight among those whose port is up; -1 if none is. When a
 * port goes down, only the flows that used it move. Cost: linear in the paths. */
int sf_flow_path(const struct sf_forwarding *forwarding, const struct sf_group *group,
                 uint64_t flow);

#endif
