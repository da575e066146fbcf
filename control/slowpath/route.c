#include "control/slowpath/route.h"

#include "control/router/addresses.h"
#include "control/slowpath/output.h"
#include "dataplane/classify.h"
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

static bool may_search(struct sf_policer *searches, const struct sf_resolver *resolver,
                       const struct sf_interface *port, const struct sf_datagram *datagram)
{
    if (sf_policer_admits(searches, sf_punt_class_profile(SF_PUNT_RESOLVE), 1,
                          sf_policer_key_of(datagram, port->number), resolver->now_ns))
        return true;
    sf_count_refusal(port, SF_PUNT_RESOLVE);
    return false;
}

void sf_route_reply(struct sf_resolver *resolver, struct rte_mbuf *packet,
                    struct sf_interface *ingress, struct sf_policer *searches)
{
    struct sf_datagram datagram = sf_packet_read(packet);
    struct sf_address next = datagram.destination;
    struct sf_interface *port = sf_address_is_link_local(&next)
                                    ? ingress
                                    : choose_port(resolver->router, ingress, packet, &next);
    if (port && (!searches || sf_neighbor_find(&resolver->router->neighbors, port, &next) ||
                 may_search(searches, resolver, port, &datagram)))
        sf_resolver_send(resolver, port, &next, (struct sf_held_packet){packet, ingress->number});
    else
        rte_pktmbuf_free(packet);
}

void sf_route_packet(struct sf_resolver *resolver, struct rte_mbuf *packet,
                     struct sf_interface *ingress)
{
    sf_route_reply(resolver, packet, ingress, NULL);
}
