/* The router's own addresses. Each keeps its host bits: 192.0.2.1/24. */
#ifndef SF_ADDRESSES_H
#define SF_ADDRESSES_H

#include "control/router/ports.h"

/* Whether the port may take the address. */
bool sf_address_check(const struct sf_interface *port, const struct sf_prefix *address,
                      struct sf_error *error);

/* These change only the port's list; lifecycle.h adds and deletes an address with its routes. */
void sf_address_add(struct sf_interface *port, const struct sf_prefix *address,
                    enum sf_origin origin);
void sf_address_delete(struct sf_interface *port, struct sf_port_address *entry);

/* NULL unless the port has the address, with that length. */
struct sf_port_address *sf_address_find(struct sf_interface *port, const struct sf_prefix *address);

/* Whether the port has this address, its automatic link-local one included. */
bool sf_port_has_address(const struct sf_interface *port, const struct sf_address *address);

/* Whether `address` is in one of the port's networks, or is link-local. */
bool sf_port_reaches(const struct sf_interface *port, const struct sf_address *address);

/* The address to speak to `peer` from: one in its network, or else the port's first of its
 * family, or else another port's. Failing all those, link-local for IPv6 and NULL for IPv4. */
const struct sf_address *sf_source_address(const struct sf_interface *port,
                                           const struct sf_address *peer);

static inline struct sf_prefix sf_network_of(const struct sf_prefix *address)
{
    return sf_prefix_of(&address->address, address->length);
}

bool sf_same_network(const struct sf_prefix *a, const struct sf_prefix *b);

bool sf_address_is_link_local(const struct sf_address *address);

/* Whether a single host could have it: not unspecified, loopback, multicast or reserved. */
bool sf_address_is_unicast(const struct sf_address *address);

#endif
