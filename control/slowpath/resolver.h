/* When to ask for a neighbour, believe it, and forget it: RFC 4861, 7.3, for ARP too. */
#ifndef SF_CONTROL_SLOWPATH_RESOLVER_H
#define SF_CONTROL_SLOWPATH_RESOLVER_H

#include "control/router/router.h"
#include "control/slowpath/sighting.h"

#define SF_MOST_HELD 1024

/* One look at every neighbour's timer, spread over as many ticks as it takes. */
struct sf_round {
    uint64_t next_ns;
    unsigned port;       /* whose turn it is; SF_MAX_PORTS once all have had one */
    unsigned seen, sent; /* in that turn */
};

struct sf_resolver {
    struct sf_router *router;
    uint64_t timeout_ns;
    uint64_t random;
    uint64_t now_ns; /* its owner keeps this up to date */
    struct sf_listener listener;
    struct sf_round round;
    uint32_t next_slots[SF_MAX_PORTS]; /* of the neighbour at which each port goes on */

    /* The packets of the neighbours that the last tick gave up. Its caller takes them over. */
    unsigned undeliverable_count;
    struct sf_held_packet undeliverable[SF_MOST_HELD];
};

/* The resolver may not be moved, and outlives the router. */
void sf_resolver_init(struct sf_resolver *resolver, struct sf_router *router, uint64_t timeout_ns,
                      uint64_t seed);

/* Takes over a sound packet, and sends it to a neighbour: now, or when that has answered. */
void sf_resolver_send(struct sf_resolver *resolver, struct sf_interface *port,
                      const struct sf_address *address, struct sf_held_packet held);

void sf_resolver_learn(struct sf_resolver *resolver, struct sf_interface *port,
                       const struct sf_sighting *sighting);

/* Runs a bounded share of the timers, and fills `undeliverable` afresh. Call it every millisecond.
 */
void sf_resolver_tick(struct sf_resolver *resolver);

#endif
