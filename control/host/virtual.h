/* Virtual routers, as a VRRP daemon on the host sets them up (RFC 9568).
 *
 * The daemon stacks an interface with the virtual MAC address on a twin. While it is master, that
 * interface is running and has the virtual addresses; keepalived takes away the second when it is
 * not, and FRR the first. With both, the port accepts frames to that MAC address, and the addresses
 * are local. So are any that a daemon puts on the twin itself. Linux answers ARP and neighbour
 * solicitations for them all.
 *
 * Threads: the control thread. Cost: linear in the twins and in what is stacked on them. */
#ifndef SF_CONTROL_HOST_VIRTUAL_H
#define SF_CONTROL_HOST_VIRTUAL_H

#include "control/host/message.h"
#include "control/router/router.h"

struct sf_virtual_routers {
    struct sf_router *router;
    LIST_HEAD(, sf_holder) holders;
    unsigned telling; /* raised to find what Linux no longer tells of */
};

/* `port` has the link as its twin, or stacked on its twin. NULL if neither, or if it has gone. */
void sf_virtual_take_link(struct sf_virtual_routers *routers, const struct sf_kernel_link *link,
                          struct sf_interface *port, bool is_twin);

void sf_virtual_take_address(struct sf_virtual_routers *routers,
                             const struct sf_kernel_address *address, bool exists);

/* Forgets the links and addresses that were last taken under an earlier `telling`. */
void sf_virtual_sweep(struct sf_virtual_routers *routers);

/* Takes the port's virtual addresses out of its VRF's table, or puts them back. */
void sf_virtual_set_routes(struct sf_virtual_routers *routers, const struct sf_interface *port,
                           bool present);

/* For a port that is closing, whose routes go with it. */
void sf_virtual_drop_port(struct sf_virtual_routers *routers, const struct sf_interface *port);

#endif
