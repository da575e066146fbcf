#include "control/slowpath/local.h"

#include <netinet/in.h>
#include <unistd.h>

#include "control/router/addresses.h"
#include "control/router/rib.h"
#include "control/slowpath/icmp.h"

void sf_local_copy_to_twin(struct sf_interface *port, const struct rte_mbuf *packet)
{
    if (!sf_interface_has_twin(port))
        return;
    /* A twin that is down or gone loses the frame, as a cable would. */
    ssize_t ignored = write(port->twin, sf_ethernet_of(packet), packet->data_len);
    (void)ignored;
}

/* The port that has the address; `ingress` for one that only a `local` route makes ours. */
static struct sf_interface *owner_of(const struct sf_router *router, struct sf_interface *ingress,
                                     const struct sf_address *address)
{
    struct sf_prefix matched;
    const struct sf_next_hop *route =
        sf_rib_match(sf_vrf_of(router, ingress)->rib, address, &matched);
    return route && sf_next_hop_is_own_address(route) ? sf_next_hop_port(route, 0) : ingress;
}

void sf_local_receive(struct sf_slowpath *slowpath, struct sf_interface *port,
                      struct rte_mbuf *packet)
{
    struct sf_datagram datagram = sf_packet_read(packet);
    const struct sf_address *us = &datagram.destination;
    bool is_ours = !sf_address_is_link_local(us) || sf_port_has_address(port, us);
    if (is_ours && sf_icmp_answer_echo(slowpath, port, &datagram, us))
        return;

    struct sf_interface *receiver =
        sf_interface_has_twin(port) ? port : owner_of(slowpath->router, port, us);
    if (sf_interface_has_twin(receiver)) {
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
