/* When to ask for a neighbour, believe it, and forget it: RFC 4861, 7.3, for ARP too. */
#ifndef SF_RESOLVER_H
#define SF_RESOLVER_H

#include "control/slowpath/slowpath.h"

/* What a packet from a neighbour tells of it. */
struct sf_sighting {
    struct sf_address address;
    const uint8_t *mac; /* NULL if it did not say */
    bool asks_for_us;   /* so we will soon need it, even if we have no entry yet */
    bool answers_us;    /* so the link works both ways */
    bool overrides;     /* a MAC address that we have already */
};

/* The neighbour, with a search begun if it is not known. NULL if there is no room for it. */
struct sf_neighbor *sf_resolver_need(struct sf_slowpath *slowpath, struct sf_interface *port,
                                     const struct sf_address *address);

void sf_resolver_learn(struct sf_slowpath *slowpath, struct sf_interface *port,
                       const struct sf_sighting *sighting);

/* Listens to the router for the slow path. */
void sf_resolver_hear(void *slowpath, const struct sf_event *event);

/* Runs the timers. Cost: linear in the neighbours. */
void sf_resolver_tick(struct sf_slowpath *slowpath);

#endif
