#include "control/slowpath/from_host.h"

#include "control/route_files/address.h"
#include "control/router/source.h"
#include "control/slowpath/route.h"

/* NULL unless the packet is sound, and some port is up to lend a buffer. */
static struct rte_mbuf *copy_in(const struct sf_interface *port, const void *ip, unsigned size)
{
    struct rte_mbuf *packet =
        port ? sf_frame_create(port, sf_ip_version(ip) == 4 ? SF_TYPE_IPV4 : SF_TYPE_IPV6, size)
             : NULL;
    if (!packet)
        return NULL;
    memcpy(sf_payload_of(packet), ip, size);
    if (sf_packet_is_sound(packet))
        return packet;
    rte_pktmbuf_free(packet);
    return NULL;
}

static bool fits(const struct rte_mbuf *packet, const struct sf_interface *port)
{
    const struct sf_ipv4 *ip = sf_payload_of(packet);
    return sf_payload_length(packet) <= port->shared->mtu ||
           (sf_ip_version(ip) == 4 && !(ip->fragment & SF_IPV4_DONT_FRAGMENT));
}

struct rte_mbuf *sf_route_from_host(struct sf_resolver *resolver, const struct sf_vrf *vrf,
                                    const void *ip, unsigned size)
{
    const struct sf_interface *lender;
    TAILQ_FOREACH(lender, &vrf->ports->list, in_list)
        if (sf_port_is_up(lender->shared))
            break;
    struct rte_mbuf *packet = copy_in(lender, ip, size);
    if (!packet)
        return NULL;
    struct sf_datagram datagram = sf_packet_read(packet);
    if (!sf_address_is_routable(&datagram.destination)) {
        rte_pktmbuf_free(packet);
        return NULL;
    }
    struct sf_way way = sf_route_choose(resolver->router, vrf, packet, &datagram.destination);
    bool has_link = way.port && sf_port_is_up(way.port->shared);
    if (has_link && fits(packet, way.port)) {
        sf_resolver_send(resolver, way.port, &way.neighbor,
                         (struct sf_held_packet){packet, way.port->number});
        return NULL;
    }

    /* Linux drops an IPv4 packet that comes in from one of its own addresses. */
    struct sf_icmp_error error = {
        .punt_class = has_link                        ? SF_PUNT_TOO_BIG
                      : way.kind == SF_ROUTE_PROHIBIT ? SF_PUNT_PROHIBITED
                                                      : SF_PUNT_UNREACHABLE,
        .mtu = has_link ? way.port->shared->mtu : 0,
        .source = datagram.source.family == SF_IPV4 ? &sf_dummy_address : &datagram.source};
    struct rte_mbuf *refusal = way.kind != SF_ROUTE_BLACKHOLE && sf_deserves_error(&datagram)
                                   ? sf_icmp_error_create(lender, packet, error)
                                   : NULL;
    rte_pktmbuf_free(packet);
    return refusal;
}
