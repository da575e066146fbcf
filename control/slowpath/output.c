#include "control/slowpath/output.h"

#include <rte_ether.h>
#include <rte_ip_frag.h>
#include <rte_ring.h>

#include "control/router/addresses.h"
#include "control/router/rib.h"
#include "control/slowpath/resolver.h"
#include "dataplane/flow.h"
#include "dataplane/ipv4.h"
#include "dataplane/link.h"

#define SHORTEST_FRAME (RTE_ETHER_MIN_LEN - RTE_ETHER_CRC_LEN)
#define MOST_FRAGMENTS 256

void sf_output_frame(const struct sf_interface *port, struct rte_mbuf *packet)
{
    if (!packet)
        return;
    if (packet->data_len <
        SHORTEST_FRAME) { /* not every device pads, and none may leak old bytes */
        memset(rte_pktmbuf_mtod_offset(packet, void *, packet->data_len), 0,
               SHORTEST_FRAME - packet->data_len);
        packet->pkt_len = packet->data_len = SHORTEST_FRAME;
    }
    if (port->shared->vlan != 0)
        sf_link_tag(packet, port->shared->vlan);
    if (rte_ring_sp_enqueue(port->shared->device->from_control, packet) != 0)
        rte_pktmbuf_free(packet);
}

void sf_output_to(const struct sf_interface *port, struct rte_mbuf *packet, const uint8_t *mac)
{
    if (!packet)
        return;
    sf_link_address(sf_ethernet_of(packet), port->shared, sf_mac_bits(mac));
    sf_output_frame(port, packet);
}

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

/* RFC 791, 3.2. Leaves `packet` to the caller. Returns the number of fragments, 0 on failure. */
static unsigned fragment(struct rte_mbuf *packet, const struct sf_interface *port,
                         struct rte_mbuf **fragments)
{
    const struct sf_ipv4 *ip = sf_payload_of(packet);
    if (sf_ip_version(ip) != 4)
        return 0;
    packet->pkt_len = packet->data_len = sf_ip_length(ip);
    packet->data_off += sizeof(struct sf_ethernet);
    int count = rte_ipv4_fragment_copy_nonseg_packet(packet, fragments, MOST_FRAGMENTS,
                                                     port->shared->mtu, sf_interface_pool(port));
    for (int i = 0; i < count; i++) {
        rte_pktmbuf_prepend(fragments[i], sizeof(struct sf_ethernet));
        sf_ethernet_of(fragments[i])->type = SF_TYPE_IPV4;
        sf_ipv4_seal(sf_payload_of(fragments[i]));
    }
    return RTE_MAX(count, 0);
}

static void send_within_mtu(const struct sf_neighbor *neighbor, struct rte_mbuf *packet)
{
    const struct sf_interface *port = neighbor->port;
    if (sf_payload_length(packet) <= port->shared->mtu) {
        sf_output_to(port, packet, neighbor->mac);
        return;
    }
    struct rte_mbuf *fragments[MOST_FRAGMENTS];
    unsigned count = fragment(packet, port, fragments);
    for (unsigned i = 0; i < count; i++)
        sf_output_to(port, fragments[i], neighbor->mac);
    rte_pktmbuf_free(packet);
}

void sf_output_route(struct sf_slowpath *slowpath, struct rte_mbuf *packet,
                     struct sf_interface *ingress)
{
    if (!packet)
        return;
    struct sf_address next = sf_packet_read(packet).destination;
    struct sf_interface *port = sf_address_is_link_local(&next)
                                    ? ingress
                                    : choose_port(slowpath->router, ingress, packet, &next);
    struct sf_neighbor *neighbor = port ? sf_resolver_need(slowpath, port, &next) : NULL;

    if (neighbor && sf_neighbor_has_mac(neighbor))
        send_within_mtu(neighbor, packet);
    else if (!neighbor ||
             !sf_neighbor_hold(neighbor, (struct sf_held_packet){packet, ingress->number}))
        rte_pktmbuf_free(packet);
}
