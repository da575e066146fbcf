/* The salt of the flow hash. Routers in series must differ in it, or the second would send one way
 * all the flows that the first gave it. A router must keep it when it restarts, or its flows would
 * move. So it is made from the identity of the first port. */
#ifndef SF_CONTROL_ROUTER_SALT_H
#define SF_CONTROL_ROUTER_SALT_H

#include "control/router/ports.h"

struct sf_salt {
    struct sf_forwarding *forwarding;
    bool settled;
    struct sf_listener listener;
};

/* Each before there is any port: a worker reads the salt only once a route leads to one. Offline it
 * stays 0, so that a replay repeats. */
void sf_salt_init(struct sf_salt *salt, struct sf_ports *ports);
void sf_salt_set(struct sf_salt *salt, uint32_t value);

#endif
