#include "control/router/addresses.h"

#include <netinet/in.h>

#include "control/routes/address.h"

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
    for (unsigned i = 0; i < port->address_count; i++)
        if (sf_address_equal(&port->addresses[i].prefix.address, address))
            return true;
    return sf_address_equal(&port->link_local, address);
}

static const struct sf_address *address_beside(const struct sf_interface *port,
                                               const struct sf_address *peer)
{
    for (unsigned i = 0; i < port->address_count; i++) {
        struct sf_prefix network = sf_network_of(&port->addresses[i].prefix);
        if (sf_prefix_contains(&network, peer))
            return &port->addresses[i].prefix.address;
    }
    return sf_address_is_link_local(peer) ? &port->link_local : NULL;
}

bool sf_port_reaches(const struct sf_interface *port, const struct sf_address *address)
{
    return address_beside(port, address) != NULL;
}

static const struct sf_address *first_routable(const struct sf_interface *port, unsigned family)
{
    for (unsigned i = 0; i < port->address_count; i++) {
        const struct sf_address *address = &port->addresses[i].prefix.address;
        if (address->family == family && !sf_address_is_link_local(address))
            return address;
    }
    return NULL;
}

const struct sf_address *sf_source_address(const struct sf_interface *port,
                                           const struct sf_address *peer)
{
    const struct sf_address *source = address_beside(port, peer);
    if (!source)
        source = first_routable(port, peer->family);
    for (const struct sf_interface *other = TAILQ_FIRST(&port->ports->list); other && !source;
         other = TAILQ_NEXT(other, in_list))
        source = first_routable(other, peer->family);
    return source || peer->family == SF_IPV4 ? source : &port->link_local;
}

bool sf_same_network(const struct sf_prefix *a, const struct sf_prefix *b)
{
    struct sf_prefix network = sf_network_of(a);
    return a->length == b->length && sf_prefix_contains(&network, &b->address);
}

static bool check_clash(const struct sf_interface *port, const struct sf_interface *other,
                        const struct sf_prefix *address, struct sf_error *error)
{
    if (other != port && sf_address_is_link_local(&address->address))
        return true;
    for (unsigned i = 0; i < other->address_count; i++) {
        const struct sf_prefix *taken = &other->addresses[i].prefix;
        if (sf_address_equal(&taken->address, &address->address) ||
            (other != port && sf_same_network(taken, address)))
            return sf_fail(error, "%s has %s already", other->request.name,
                           sf_prefix_text(taken).text);
    }
    return true;
}

bool sf_address_check(const struct sf_interface *port, const struct sf_prefix *address,
                      struct sf_error *error)
{
    if (!sf_address_is_unicast(&address->address) || address->length == 0)
        return sf_fail(error, "%s cannot be a port's address", sf_prefix_text(address).text);
    if (port->address_count == SF_MAX_PORT_ADDRESSES)
        return sf_fail(error, "a port can have %d addresses", SF_MAX_PORT_ADDRESSES);
    const struct sf_interface *other;
    TAILQ_FOREACH(other, &port->ports->list, in_list)
        if (!check_clash(port, other, address, error))
            return false;
    return true;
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
    sf_announce(port->ports->events,
                (struct sf_event){SF_ADDRESS_ADDED, origin, port, .prefix = address});
}

void sf_address_delete(struct sf_interface *port, struct sf_port_address *entry)
{
    struct sf_port_address old = *entry;
    size_t later = port->addresses + --port->address_count - entry;
    memmove(entry, entry + 1, later * sizeof(*entry));
    sf_announce(port->ports->events,
                (struct sf_event){SF_ADDRESS_DELETED, old.origin, port, .prefix = &old.prefix});
}
