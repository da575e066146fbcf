#include "control/slowpath/route.h"

#include "control/router/addresses.h"
#include "dataplane/datagram.h"
#include "dataplane/flow.h"

/* The port for a packet, or NULL; and in `next`, which starts as its destination, the neighbour. */
static struct sf_interface *choose_port(const struct sf_router *router,
                                        const struct sf_interface *ingress,
                                        const struct rte_mbuf *packet, struct sf_address *next)
{
    struct sf_prefix matched;
    const struct sf_next_hop *next_hop =
        sf_rib_match(sf_vrf_of(router, ingress)->rib, next, &matched);
    if (!next_hop || next_hop->key.kind != SF_ROUTE_UNICAST)
        return NULL;

    unsigned index = next_hop->group
                         ? sf_flow_path(router->engine->forwarding, next_hop->group,
                                        sf_payload_of(packet), sf_payload_readable(packet))
                         : 0;
    const struct sf_next_hop_path *path = &next_hop->key.paths[index];
    if (path->gateway.family != SF_NO_FAMILY)
        *next = path->gateway;
    return router->ports.by_number[path->port];
}

void sf_route_packet(struct sf_resolver *resolver, struct rte_mbuf *packet,
                     struct sf_interface *ingress)
{
    struct sf_address next = sf_packet_read(packet).destination;
    struct sf_interface *port = sf_address_is_link_local(&next)
                                    ? ingress
                                    : choose_port(resolver->router, ingress, packet, &next);
    if (port)
        sf_resolver_send(resolver, port, &next, (struct sf_held_packet){packet, ingress->number});
    else
        rte_pktmbuf_free(packet);
}
