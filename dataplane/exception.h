/* Exceptions: why a packet that passed its checks cannot simply be sent. */
#ifndef SF_DATAPLANE_EXCEPTION_H
#define SF_DATAPLANE_EXCEPTION_H

#include "dataplane/burst.h"

/* The outcome of a packet whose adjacency does not send, whose port is down or has too small an
 * MTU, or that the checks deferred with the reason `deferred`. If only the link's trailer was over
 * the MTU, this cuts it off and the packet is forwarded. Threads: a worker. Cost: constant. */
struct sf_outcome sf_exception(const struct sf_forwarding *forwarding, struct rte_mbuf *packet,
                               const void *ip, sf_adjacency adjacency, enum sf_reason deferred);

#endif
