/* The router's own addresses, and the routes that they imply. */
#ifndef SF_ADDRESSES_H
#define SF_ADDRESSES_H

#include "control/router/interface.h"

/* `address` keeps its host bits: 192.0.2.1/24. */
bool sf_address_add(struct sf_interface *port, const struct sf_prefix *address,
                    enum sf_origin origin, struct sf_error *error);
bool sf_address_delete(struct sf_interface *port, const struct sf_prefix *address,
                       struct sf_error *error);

/* Whether the port has this address, its automatic link-local one included. */
bool sf_port_has_address(const struct sf_interface *port, const struct sf_address *address);

/* Whether `address` is in one of the port's networks, or is link-local. */
bool sf_port_reaches(const struct sf_interface *port, const struct sf_address *address);

/* The address to speak to `peer` from: one in its network, or else the port's first of its
 * family, or else another port's. Failing all those, link-local for IPv6 and NULL for IPv4. */
const struct sf_address *sf_source_address(const struct sf_interface *port,
                                           const struct sf_address *peer);

bool sf_address_is_link_local(const struct sf_address *address);

/* Whether a single host could have it: not unspecified, loopback, multicast or reserved. */
bool sf_address_is_unicast(const struct sf_address *address);

#endif
