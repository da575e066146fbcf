/* The router's own addresses. Each keeps its host bits: 192.0.2.1/24.
 *
 * The questions that packets raise are answered from the port's address set, at its costs. */
#ifndef SF_CONTROL_ROUTER_ADDRESSES_H
#define SF_CONTROL_ROUTER_ADDRESSES_H

#include "control/router/ports.h"

/* Whether the port may take the address. If so, it now has room for it. As in Linux, other
 * ports may have the same address or network. */
bool sf_address_check(struct sf_interface *port, const struct sf_prefix *address,
                      struct sf_error *error);

/* These change only the port; lifecycle.h adds and deletes an address with its routes. An address
 * is added once it is in the port's address set. */
void sf_address_add(struct sf_interface *port, const struct sf_prefix *address,
                    enum sf_origin origin);
void sf_address_delete(struct sf_interface *port, struct sf_port_address *entry);

/* NULL unless the port has the address, with that length. */
struct sf_port_address *sf_address_find(struct sf_interface *port, const struct sf_prefix *address);

/* Whether the port has this address, its automatic link-local one included. */
bool sf_port_has_address(const struct sf_interface *port, const struct sf_address *address);

/* Cost: linear in the port's virtual addresses. */
bool sf_port_has_virtual_address(const struct sf_interface *port, const struct sf_address *address);

/* Whether a packet for `address` that is routed to the port's link has arrived already. */
static inline bool sf_port_is_destination(const struct sf_interface *port,
                                          const struct sf_address *address)
{
    return sf_port_has_address(port, address) || sf_port_has_virtual_address(port, address);
}

/* Whether `address` is in one of the port's networks, or is link-local. */
bool sf_port_reaches(const struct sf_interface *port, const struct sf_address *address);

/* Whether it is the subnet-router anycast address of one of the port's networks. */
bool sf_port_has_anycast(const struct sf_interface *port, const struct sf_address *address);

static inline bool sf_port_carries_ipv6(const struct sf_interface *port)
{
    return port->shared->mtu >= SF_MIN_IPV6_MTU;
}

/* RFC 4291, 2.6.1; RFC 6164, 6. */
static inline bool sf_network_has_anycast(const struct sf_prefix *address)
{
    return address->address.family == SF_IPV6 && address->length < 127;
}

static inline struct sf_prefix sf_network_of(const struct sf_prefix *address)
{
    return sf_prefix_of(&address->address, address->length);
}

bool sf_address_is_link_local(const struct sf_address *address);

/* Whether a single host could have it: not unspecified, loopback, multicast or reserved. */
bool sf_address_is_unicast(const struct sf_address *address);

#endif
