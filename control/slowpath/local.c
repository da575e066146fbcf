#include "control/slowpath/local.h"

#include <netinet/in.h>

#include "control/router/addresses.h"
#include "control/router/rib.h"
#include "control/slowpath/icmp.h"

void sf_local_copy_to_twin(struct sf_interface *port, const struct rte_mbuf *packet)
{
    const struct sf_host_hooks *host = port->router->host;
    if (port->twin)
        host->deliver(host->context, port, sf_ethernet_of(packet), packet->data_len);
}

/* The port that has the address; `ingress` for one that only a `local` route makes ours. */
static struct sf_interface *owner_of(struct sf_interface *ingress, const struct sf_address *address)
{
    struct sf_prefix matched;
    const struct sf_next_hop *route = sf_rib_match(ingress->router->rib, address, &matched);
    return route && sf_next_hop_is_own_address(route)
               ? ingress->router->ports[route->key.paths[0].port]
               : ingress;
}

void sf_local_receive(struct sf_slowpath *slowpath, struct sf_interface *port,
                      struct rte_mbuf *packet)
{
    struct sf_datagram datagram = sf_packet_read(packet);
    const struct sf_address *us = &datagram.destination;
    bool is_ours = !sf_address_is_link_local(us) || sf_port_has_address(port, us);
    if (is_ours && sf_icmp_answer_echo(slowpath, port, &datagram, us))
        return;

    struct sf_interface *receiver = port->twin ? port : owner_of(port, us);
    if (receiver->twin) {
        memcpy(sf_ethernet_of(packet)->destination, receiver->shared->mac, SF_MAC_SIZE);
        sf_local_copy_to_twin(receiver, packet);
    } else if (is_ours && !datagram.is_fragment &&
               (datagram.protocol == IPPROTO_UDP || datagram.protocol == IPPROTO_TCP)) {
        sf_icmp_error(slowpath, port, packet, SF_ICMP_NO_SERVICE, 0);
    }
}

void sf_local_receive_multicast(struct sf_slowpath *slowpath, struct sf_interface *port,
                                struct rte_mbuf *packet)
{
    /* RFC 4443, 4.1: pings to all nodes and all routers, which is how a router is found. */
    static const uint8_t link_scope[15] = {0xff, 2};
    struct sf_datagram datagram = sf_packet_read(packet);
    const struct sf_address *group = &datagram.destination;
    bool includes_us = group->family == SF_IPV6 &&
                       (group->bytes[15] == 1 || group->bytes[15] == 2) &&
                       memcmp(group->bytes, link_scope, sizeof(link_scope)) == 0;
    if (!includes_us ||
        !sf_icmp_answer_echo(slowpath, port, &datagram, sf_source_address(port, &datagram.source)))
        sf_local_copy_to_twin(port, packet);
}
