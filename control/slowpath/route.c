#include "control/slowpath/route.h"

#include "control/router/addresses.h"
#include "control/slowpath/output.h"
#include "dataplane/classify.h"
#include "dataplane/flow.h"

struct sf_way sf_route_choose(const struct sf_router *router, const struct sf_vrf *vrf,
                              const struct rte_mbuf *packet, const struct sf_address *destination)
{
    const struct sf_next_hop *next_hop = sf_router_look_up(router, &vrf, destination);
    struct sf_way way = {.kind = next_hop ? next_hop->key.kind : SF_ROUTE_UNREACHABLE};
    if (way.kind != SF_ROUTE_UNICAST)
        return way;

    unsigned index = next_hop->group
                         ? sf_flow_path(router->engine->forwarding, next_hop->group,
                                        sf_payload_of(packet), sf_payload_readable(packet))
                         : 0;
    const struct sf_next_hop_path *path = &next_hop->key.paths[index];
    way.port = router->ports.by_number[path->port];
    way.neighbor = path->gateway.family != SF_NO_FAMILY ? path->gateway : *destination;
    return way;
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
    struct sf_router *router = resolver->router;
    struct sf_way way =
        sf_address_is_link_local(&datagram.destination)
            ? (struct sf_way){SF_ROUTE_UNICAST, ingress, datagram.destination}
            : sf_route_choose(router, sf_vrf_of(router, ingress), packet, &datagram.destination);
    if (way.port && (!searches || sf_neighbor_find(&router->neighbors, way.port, &way.neighbor) ||
                     may_search(searches, resolver, way.port, &datagram)))
        sf_resolver_send(resolver, way.port, &way.neighbor,
                         (struct sf_held_packet){packet, ingress->number});
    else
        rte_pktmbuf_free(packet);
}

void sf_route_packet(struct sf_resolver *resolver, struct rte_mbuf *packet,
                     struct sf_interface *ingress)
{
    sf_route_reply(resolver, packet, ingress, NULL);
}
