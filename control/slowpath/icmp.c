#include "control/slowpath/icmp.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "control/router/addresses.h"
#include "control/router/source.h"
#include "control/slowpath/output.h"
#include "control/slowpath/route.h"
#include "dataplane/classify.h"

#define HOP_LIMIT 64
#define HEADER_SIZE 8
#define LARGEST_IPV4_ERROR 576  /* RFC 1812, 4.3.2.3 */
#define LARGEST_IPV6_ERROR 1280 /* RFC 4443, 2.4 (c) */

static const struct {
    uint8_t type4, code4, type6, code6;
} codes[] = {
    [SF_PUNT_TIME_EXCEEDED] = {ICMP_TIME_EXCEEDED, ICMP_EXC_TTL, ICMP6_TIME_EXCEEDED, 0},
    [SF_PUNT_TOO_BIG] = {ICMP_DEST_UNREACH, ICMP_FRAG_NEEDED, ICMP6_PACKET_TOO_BIG, 0},
    [SF_PUNT_UNREACHABLE] = {ICMP_DEST_UNREACH, ICMP_NET_UNREACH, ICMP6_DST_UNREACH,
                             ICMP6_DST_UNREACH_NOROUTE},
    [SF_PUNT_HOST_UNREACHABLE] = {ICMP_DEST_UNREACH, ICMP_HOST_UNREACH, ICMP6_DST_UNREACH,
                                  ICMP6_DST_UNREACH_ADDR},
    [SF_PUNT_PORT_UNREACHABLE] = {ICMP_DEST_UNREACH, ICMP_PORT_UNREACH, ICMP6_DST_UNREACH,
                                  ICMP6_DST_UNREACH_NOPORT},
    [SF_PUNT_PROHIBITED] = {ICMP_DEST_UNREACH, ICMP_PKT_FILTERED, ICMP6_DST_UNREACH,
                            ICMP6_DST_UNREACH_ADMIN},
};

static void send_reply(struct sf_icmp *icmp, struct sf_interface *ingress, struct rte_mbuf *packet)
{
    if (packet)
        sf_route_reply(icmp->resolver, packet, ingress, &icmp->searches);
    else
        sf_count_refusal(ingress, SF_PUNT_OUTPUT);
}

static bool is_admitted(struct sf_icmp *icmp, const struct sf_interface *ingress,
                        const struct sf_datagram *datagram, enum sf_punt_class punt_class)
{
    if (punt_class < SF_WORKER_PUNT_CLASSES)
        return true;
    struct sf_policer *policer =
        punt_class == SF_PUNT_HOST_UNREACHABLE ? &icmp->host_unreachable : &icmp->port_unreachable;
    if (sf_policer_admits(policer, sf_punt_class_profile(punt_class), 1,
                          sf_policer_key_of(datagram, ingress->number), icmp->resolver->now_ns))
        return true;
    sf_count_refusal(ingress, punt_class);
    return false;
}

struct rte_mbuf *sf_icmp_error_create(const struct sf_interface *port,
                                      const struct rte_mbuf *packet, struct sf_icmp_error error)
{
    struct sf_datagram datagram = sf_packet_read(packet);
    bool is_ipv4 = datagram.source.family == SF_IPV4;
    unsigned largest = is_ipv4 ? LARGEST_IPV4_ERROR - sizeof(struct sf_ipv4)
                               : LARGEST_IPV6_ERROR - sizeof(struct sf_ipv6);
    struct sf_icmp_message message = {
        .source = error.source,
        .destination = &datagram.source,
        .hop_limit = HOP_LIMIT,
        /* RFC 1812, 4.3.2.5. */
        .traffic_class =
            is_ipv4 ? IPTOS_PREC_INTERNETCONTROL | IPTOS_TOS(datagram.traffic_class) : 0,
        .type = is_ipv4 ? codes[error.punt_class].type4 : codes[error.punt_class].type6,
        .code = is_ipv4 ? codes[error.punt_class].code4 : codes[error.punt_class].code6,
        .parameter = rte_cpu_to_be_32(error.mtu),
        .data = sf_payload_of(packet),
        .data_size = RTE_MIN(sf_ip_length(sf_payload_of(packet)), largest - HEADER_SIZE),
    };
    return sf_icmp_packet_create(port, &message);
}

/* No multicast comes here: workers never punt a multicast packet for an ICMP error. */
void sf_icmp_error(struct sf_icmp *icmp, struct sf_interface *ingress,
                   const struct rte_mbuf *packet, struct sf_icmp_error error)
{
    struct sf_datagram datagram = sf_packet_read(packet);
    if (!sf_address_is_unicast(&datagram.source) || !sf_deserves_error(&datagram) ||
        !is_admitted(icmp, ingress, &datagram, error.punt_class))
        return;

    /* As in Linux, IPv4 blames the host when a route exists but leads nowhere. */
    const struct sf_vrf *vrf = sf_vrf_of(icmp->resolver->router, ingress);
    bool is_ipv4 = datagram.source.family == SF_IPV4;
    const struct sf_vrf *last = vrf;
    if (is_ipv4 && error.punt_class == SF_PUNT_UNREACHABLE &&
        sf_router_look_up(icmp->resolver->router, &last, &datagram.destination))
        error.punt_class = SF_PUNT_HOST_UNREACHABLE;

    if (!error.source)
        error.source = sf_reply_source(vrf, ingress, &datagram.source);
    send_reply(icmp, ingress, sf_icmp_error_create(ingress, packet, error));
}

bool sf_icmp_answer_echo(struct sf_icmp *icmp, struct sf_interface *ingress,
                         const struct sf_datagram *datagram, const struct sf_address *source)
{
    bool is_ipv4 = source->family == SF_IPV4;
    if (!sf_is_echo_request(datagram) || !sf_is_valid_icmp(datagram) ||
        !sf_address_is_unicast(&datagram->source))
        return false;
    struct sf_icmp_message reply = {
        .source = source,
        .destination = &datagram->source,
        .hop_limit = HOP_LIMIT,
        .traffic_class = datagram->traffic_class,
        .type = is_ipv4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY,
        .parameter = sf_load32(datagram->body + 4),
        .data = datagram->body + HEADER_SIZE,
        .data_size = datagram->body_size - HEADER_SIZE,
    };
    send_reply(icmp, ingress, sf_icmp_packet_create(ingress, &reply));
    return true;
}
