#include "control/router/addresses.h"

#include <netinet/in.h>
#include <stdlib.h>

#include "control/route_files/address.h"

#define MOST_OF_PORT 4096

bool sf_address_is_link_local(const struct sf_address *address)
{
    return address->family == SF_IPV6 && sf_ipv6_is_link_local(address->bytes);
}

bool sf_address_is_unicast(const struct sf_address *address)
{
    uint8_t network = address->bytes[0];
    if (address->family == SF_IPV4)
        return network != 0 && network != IN_LOOPBACKNET && network < 224;
    struct in6_addr ipv6;
    memcpy(&ipv6, address->bytes, sizeof(ipv6));
    return !IN6_IS_ADDR_MULTICAST(&ipv6) && !IN6_IS_ADDR_UNSPECIFIED(&ipv6) &&
           !IN6_IS_ADDR_LOOPBACK(&ipv6) && !IN6_IS_ADDR_V4MAPPED(&ipv6);
}

bool sf_port_has_address(const struct sf_interface *port, const struct sf_address *address)
{
    return sf_address_equal(&port->link_local, address) ||
           sf_address_set_find(&port->address_set, address);
}

bool sf_port_reaches(const struct sf_interface *port, const struct sf_address *address)
{
    return sf_address_is_link_local(address) || sf_address_set_beside(&port->address_set, address);
}

static bool is_anycast_of(const struct sf_prefix *ours, const struct sf_address *address)
{
    struct sf_prefix network = sf_network_of(ours);
    return sf_network_has_anycast(ours) && sf_address_equal(&network.address, address);
}

bool sf_port_has_anycast(const struct sf_interface *port, const struct sf_address *address)
{
    const struct sf_prefix *ours = sf_address_set_beside(&port->address_set, address);
    return is_anycast_of(ours ? ours : &(struct sf_prefix){port->link_local, 64}, address);
}

bool sf_port_has_virtual_address(const struct sf_interface *port, const struct sf_address *address)
{
    const struct sf_virtual_address *each;
    LIST_FOREACH(each, &port->virtual_addresses, in_port)
        if (sf_address_equal(&each->local, address))
            return true;
    return false;
}

static bool make_room(struct sf_interface *port)
{
    struct sf_port_address *addresses =
        reallocarray(port->addresses, port->address_count + 1, sizeof(*addresses));
    if (addresses)
        port->addresses = addresses;
    return addresses != NULL;
}

bool sf_address_check(struct sf_interface *port, const struct sf_prefix *address,
                      struct sf_error *error)
{
    if (!sf_address_is_unicast(&address->address) || address->length == 0)
        return sf_fail(error, "%s cannot be a port's address", sf_prefix_text(address).text);
    if (port->address_count == MOST_OF_PORT)
        return sf_fail_as(error, SF_OVER_LIMIT, "a port can have %d addresses", MOST_OF_PORT);
    const struct sf_prefix *taken = sf_address_set_find(&port->address_set, &address->address);
    if (taken)
        return sf_fail_as(error, SF_EXISTS, "%s has %s already", port->request.name,
                          sf_prefix_text(taken).text);
    return make_room(port) || sf_fail_memory(error);
}

struct sf_port_address *sf_address_find(struct sf_interface *port, const struct sf_prefix *address)
{
    for (unsigned i = 0; i < port->address_count; i++)
        if (memcmp(&port->addresses[i].prefix, address, sizeof(*address)) == 0)
            return &port->addresses[i];
    return NULL;
}

void sf_address_add(struct sf_interface *port, const struct sf_prefix *address,
                    enum sf_origin origin)
{
    port->addresses[port->address_count++] = (struct sf_port_address){*address, origin};
    if (sf_address_is_link_local(&address->address))
        sf_interface_publish_link_locals(port);
    if (address->address.family == SF_IPV6 && !sf_port_carries_ipv6(port) &&
        !port->ports->rehearses)
        sf_log("warning: %s has %s, but its MTU of %u is under the %d that IPv6 needs",
               port->request.name, sf_prefix_text(address).text, port->shared->mtu,
               SF_MIN_IPV6_MTU);
    sf_announce(port->ports->events,
                (struct sf_event){SF_ADDRESS_ADDED, origin, port, .prefix = address});
}

void sf_address_delete(struct sf_interface *port, struct sf_port_address *entry)
{
    struct sf_port_address old = *entry;
    size_t later = port->addresses + --port->address_count - entry;
    memmove(entry, entry + 1, later * sizeof(*entry));
    sf_address_set_remove(&port->address_set, &old.prefix);
    if (sf_address_is_link_local(&old.prefix.address))
        sf_interface_publish_link_locals(port);
    sf_announce(port->ports->events,
                (struct sf_event){SF_ADDRESS_DELETED, old.origin, port, .prefix = &old.prefix});
}
