/* Running control/igmp on each port that has `multicast on`, and telling the multicast RIB what
 * its hosts want. */
#ifndef SF_CONTROL_SLOWPATH_RECEIVERS_H
#define SF_CONTROL_SLOWPATH_RECEIVERS_H

#include "control/router/router.h"
#include "dataplane/datagram.h"

TAILQ_HEAD(sf_receiver_links, sf_receiver_link);

struct sf_receivers {
    struct sf_router *router;
    struct sf_listener listener;
    struct sf_receiver_links links;
    struct sf_receiver_links turns; /* those that have work left in this poll */
};

/* Before there is any port. It may not be moved, and outlives the router. */
void sf_receivers_init(struct sf_receivers *receivers, struct sf_router *router);

/* Takes an IGMP or MLD message, for a later poll. Cost: linear in its size. */
void sf_receivers_take(const struct sf_interface *port, const struct sf_datagram *datagram);

/* Cost: a look at each of those ports, and a job's step. */
void sf_receivers_poll(struct sf_receivers *receivers, uint64_t now_ns);

#endif
