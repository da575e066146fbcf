/* Printing and comparing what was asked of a port. Threads: any. */
#ifndef SF_CONTROL_ROUTER_PORT_REQUEST_H
#define SF_CONTROL_ROUTER_PORT_REQUEST_H

#include "control/syntax/port_attributes.h"

/* The words after "port add", with no newline. Defaults are left out, but an `mtu 1500` that was
 * said stays, since offline a port without one has no limit. */
void sf_port_request_print(const struct sf_port_request *port, FILE *out);

enum sf_port_difference {
    SF_PORT_SAME,
    SF_PORT_SETTABLE,
    SF_PORT_INTERRUPTED, /* settable, but traffic on it stops for a moment */
    SF_PORT_REPLACED,    /* another device, link, VLAN or bond mode: needs del and add */
};

/* `mtu 1500` on a device and `vrf default` equal saying nothing. */
enum sf_port_difference sf_port_request_compare(const struct sf_port_request *from,
                                                const struct sf_port_request *to);

/* The sf_attribute_effect bits of the attributes that differ. */
unsigned sf_port_request_effects(const struct sf_port_request *from,
                                 const struct sf_port_request *to);

/* The words after "port set" that turn `from` into `to`, the name first. */
void sf_port_request_print_changes(const struct sf_port_request *from,
                                   const struct sf_port_request *to, FILE *out);

#endif
