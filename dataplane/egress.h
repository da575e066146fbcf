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

/* Rewrites a packet that has only to be sent. Leaves any other as it is, and returns false. */
static inline bool sf_egress_plainly(const struct sf_forwarding *forwarding,
                                     struct sf_ethernet *frame, uint32_t payload_length,
                                     enum sf_family family, sf_adjacency adjacency)
{
    size_t number = sf_adjacency_port_to_send_by(adjacency);
    if (number >= SF_MAX_PORTS || sf_hops_left(frame + 1, family) <= 1)
        return false;
    const struct sf_port *port = &forwarding->ports[number];
    if (payload_length > sf_port_room(port))
        return false;
    sf_spend_hop(frame + 1, family);
    sf_link_address(frame, port, adjacency);
    return true;
}

#endif
