/* Why a sound packet cannot simply be sent. */
#ifndef SF_DATAPLANE_EXCEPTION_H
#define SF_DATAPLANE_EXCEPTION_H

#include "dataplane/burst.h"

/* Names the fate of a packet whose adjacency does not send, whose port has no room for it, or that
 * the checks held back with the fate `checked`. If only the link's trailer was in the way, this
 * cuts it off and the packet goes on. Threads: a worker. Cost: constant. */
struct sf_fate sf_exception(const struct sf_forwarding *forwarding, struct rte_mbuf *packet,
                            const void *ip, sf_adjacency adjacency, struct sf_fate checked);

#endif
