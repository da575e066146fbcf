#include "control/slowpath/local.h"

#include "control/router/addresses.h"
#include "control/router/source.h"
#include "control/slowpath/output.h"

/* The port that has the address, or NULL for one that only a `local` route makes ours. `home`
 * starts as the VRF of `ingress`, and becomes that of the route. */
static const struct sf_interface *owner_of(const struct sf_router *router,
                                           const struct sf_vrf **home,
                                           const struct sf_interface *ingress,
                                           const struct sf_address *address)
{
    if (sf_address_is_link_local(address))
        return ingress;
    const struct sf_next_hop *route = sf_router_look_up(router, home, address);
    if (route && sf_next_hop_is_own_address(route))
        return sf_next_hop_port(route, 0);
    for (unsigned i = 0; route && i < route->key.path_count; i++) /* a leak to the port's link */
        if (sf_port_is_destination(sf_next_hop_port(route, i), address))
            return sf_next_hop_port(route, i);
    return NULL;
}

/* What to answer from; NULL if the destination is not ours, though it may be Linux's. */
static const struct sf_address *answering_address(const struct sf_vrf *vrf,
                                                  const struct sf_interface *ingress,
                                                  const struct sf_interface *owner,
                                                  const struct sf_datagram *datagram)
{
    const struct sf_address *address = &datagram->destination;
    if (!owner || sf_port_has_address(owner, address))
        return address;
    if (sf_port_has_anycast(owner, address)) /* RFC 4443, 2.2 */
        return sf_reply_source(vrf, ingress, &datagram->source);
    return sf_address_is_link_local(address) ? NULL : address;
}

/* The port of the address's VRF whose twin is to have the packet, or NULL. Linux would take a
 * link-local address for one on that twin's link, so such a packet has only its own port's. */
static const struct sf_interface *receiver_of(const struct sf_interface *ingress,
                                              const struct sf_interface *owner, unsigned vrf,
                                              const struct sf_datagram *datagram)
{
    if (sf_interface_has_twin(ingress) && vrf == ingress->vrf)
        return ingress;
    if (sf_address_is_link_local(&datagram->source))
        return NULL;
    if (owner)
        return sf_interface_has_twin(owner) ? owner : NULL;
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &ingress->ports->list, in_list)
        if (sf_interface_has_twin(port) && port->vrf == vrf)
            break;
    return port;
}

void sf_local_receive(struct sf_icmp *icmp, struct sf_interface *port, struct rte_mbuf *packet)
{
    const struct sf_vrf *vrf = sf_vrf_of(icmp->resolver->router, port);
    const struct sf_vrf *home = vrf;
    struct sf_datagram datagram = sf_packet_read(packet);
    const struct sf_interface *owner =
        owner_of(icmp->resolver->router, &home, port, &datagram.destination);
    const struct sf_address *us = answering_address(vrf, port, owner, &datagram);
    if (us && sf_icmp_answer_echo(icmp, port, &datagram, us))
        return;

    const struct sf_interface *receiver =
        receiver_of(port, owner, owner ? owner->vrf : home->number, &datagram);
    if (receiver) {
        if (receiver != port) /* on its own port, it may be for a virtual router's MAC address */
            memcpy(sf_ethernet_of(packet)->destination, receiver->shared->mac, SF_MAC_SIZE);
        sf_output_copy_to_twin(receiver, packet);
    } else if (us && !datagram.is_fragment &&
               (datagram.protocol == IPPROTO_UDP || datagram.protocol == IPPROTO_TCP)) {
        sf_icmp_error(icmp, port, packet,
                      (struct sf_icmp_error){SF_PUNT_PORT_UNREACHABLE, .source = us});
    }
}

void sf_local_receive_multicast(struct sf_icmp *icmp, struct sf_interface *port,
                                const struct rte_mbuf *packet)
{
    /* RFC 4443, 4.1: pings to all nodes and all routers, which is how a router is found. */
    const struct sf_vrf *vrf = sf_vrf_of(icmp->resolver->router, port);
    struct sf_datagram datagram = sf_packet_read(packet);
    bool includes_us = sf_address_equal(&datagram.destination, &sf_all_nodes) ||
                       sf_address_equal(&datagram.destination, &sf_all_routers);
    if (!includes_us ||
        !sf_icmp_answer_echo(icmp, port, &datagram, sf_reply_source(vrf, port, &datagram.source)))
        sf_output_copy_to_twin(port, packet);
}
