/* The egress step: follows a packet's adjacency, and rewrites the packet for its next link. */
#ifndef SF_EGRESS_H
#define SF_EGRESS_H

#include "dataplane/ipv4.h"
#include "dataplane/link.h"

struct sf_fate sf_egress_fully(struct sf_forwarding *forwarding, struct rte_mbuf *packet,
                               enum sf_family family, sf_adjacency adjacency, bool live);

static inline uint8_t sf_hops_left(const void *ip, enum sf_family family)
{
    return family == SF_IPV4 ? ((const struct sf_ipv4 *)ip)->ttl
                             : ((const struct sf_ipv6 *)ip)->hop_limit;
}

static inline void sf_spend_hop(void *ip, enum sf_family family)
{
    if (family == SF_IPV4)
        sf_ipv4_lower_ttl(ip);
    else
        ((struct sf_ipv6 *)ip)->hop_limit--;
}

static inline struct sf_fate sf_egress(struct sf_forwarding *forwarding, struct rte_mbuf *packet,
                                       enum sf_family family, uint16_t hop, bool live)
{
    sf_adjacency adjacency = sf_adjacency_read(&forwarding->hops[hop]);
    const struct sf_port *port = &forwarding->ports[sf_adjacency_port(adjacency)];
    struct sf_ethernet *ethernet = sf_ethernet_of(packet);

    if (unlikely(sf_adjacency_action(adjacency) != SF_ACTION_SEND || !sf_port_is_up(port) ||
                 sf_hops_left(ethernet + 1, family) <= 1 || sf_payload_length(packet) > port->mtu))
        return sf_egress_fully(forwarding, packet, family, adjacency, live);

    sf_spend_hop(ethernet + 1, family);
    sf_link_address(ethernet, port, adjacency);
    return (struct sf_fate){SF_FORWARD, SF_NO_ERRAND, sf_adjacency_port(adjacency)};
}

#endif
