#include "control/slowpath/icmp.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "control/router/addresses.h"
#include "control/router/rib.h"
#include "control/slowpath/output.h"
#include "dataplane/rate_limit.h"

#define HOP_LIMIT 64
#define HEADER_SIZE 8
#define LARGEST_IPV4_ERROR 576  /* RFC 1812, 4.3.2.3 */
#define LARGEST_IPV6_ERROR 1280 /* RFC 4443, 2.4 (c) */

static const struct sf_rate error_rate = {2000, 200};

static const struct {
    uint8_t type4, code4, type6, code6;
} codes[] = {
    [SF_ICMP_TIME_EXCEEDED] = {ICMP_TIME_EXCEEDED, ICMP_EXC_TTL, ICMP6_TIME_EXCEEDED, 0},
    [SF_ICMP_TOO_BIG] = {ICMP_DEST_UNREACH, ICMP_FRAG_NEEDED, ICMP6_PACKET_TOO_BIG, 0},
    [SF_ICMP_NO_ROUTE] = {ICMP_DEST_UNREACH, ICMP_NET_UNREACH, ICMP6_DST_UNREACH,
                          ICMP6_DST_UNREACH_NOROUTE},
    [SF_ICMP_NO_HOST] = {ICMP_DEST_UNREACH, ICMP_HOST_UNREACH, ICMP6_DST_UNREACH,
                         ICMP6_DST_UNREACH_ADDR},
    [SF_ICMP_NO_SERVICE] = {ICMP_DEST_UNREACH, ICMP_PORT_UNREACH, ICMP6_DST_UNREACH,
                            ICMP6_DST_UNREACH_NOPORT},
    [SF_ICMP_PROHIBITED] = {ICMP_DEST_UNREACH, ICMP_PKT_FILTERED, ICMP6_DST_UNREACH,
                            ICMP6_DST_UNREACH_ADMIN},
};

/* RFC 1812, 4.3.2.7; RFC 4443, 2.4 (e). Workers refer no multicast for an error. */
static bool deserves_error(const struct sf_datagram *datagram)
{
    bool is_ipv4 = datagram->source.family == SF_IPV4;
    if (!sf_address_is_unicast(&datagram->source))
        return false;
    if (datagram->is_later_fragment)
        return !is_ipv4;
    if (!sf_is_icmp(datagram))
        return true;
    if (datagram->body_size == 0)
        return false;
    uint8_t type = datagram->body[0];
    if (!is_ipv4)
        return type & ICMP6_INFOMSG_MASK && type != ND_REDIRECT;
    return type == ICMP_ECHO || type == ICMP_ECHOREPLY ||
           (type >= ICMP_TIMESTAMP && type <= ICMP_ADDRESSREPLY);
}

void sf_icmp_error(struct sf_slowpath *slowpath, struct sf_interface *ingress,
                   const struct rte_mbuf *packet, enum sf_icmp_error error, unsigned mtu)
{
    struct sf_datagram datagram = sf_packet_read(packet);
    const struct sf_address *source = error == SF_ICMP_NO_SERVICE
                                          ? &datagram.destination
                                          : sf_source_address(ingress, &datagram.source);
    if (!source || !deserves_error(&datagram) ||
        !sf_rate_allows(&slowpath->error_limit, error_rate, slowpath->now_ns))
        return;

    /* As in Linux, IPv4 blames the host when a route exists but leads nowhere. */
    bool is_ipv4 = source->family == SF_IPV4;
    struct sf_prefix matched;
    if (is_ipv4 && error == SF_ICMP_NO_ROUTE &&
        sf_rib_match(sf_vrf_of(slowpath->router, ingress)->rib, &datagram.destination, &matched))
        error = SF_ICMP_NO_HOST;

    unsigned room = is_ipv4 ? LARGEST_IPV4_ERROR - sizeof(struct sf_ipv4)
                            : LARGEST_IPV6_ERROR - sizeof(struct sf_ipv6);
    struct sf_icmp_message message = {
        .source = source,
        .destination = &datagram.source,
        .hop_limit = HOP_LIMIT,
        .type = is_ipv4 ? codes[error].type4 : codes[error].type6,
        .code = is_ipv4 ? codes[error].code4 : codes[error].code6,
        .parameter = rte_cpu_to_be_32(mtu),
        .data = sf_payload_of(packet),
        .data_size = RTE_MIN(sf_ip_length(sf_payload_of(packet)), room - HEADER_SIZE),
    };
    sf_output_route(slowpath, sf_icmp_packet_create(ingress, &message), ingress);
}

bool sf_icmp_answer_echo(struct sf_slowpath *slowpath, struct sf_interface *ingress,
                         const struct sf_datagram *datagram, const struct sf_address *source)
{
    bool is_ipv4 = source->family == SF_IPV4;
    if (!sf_is_valid_icmp(datagram) || !sf_address_is_unicast(&datagram->source) ||
        datagram->body[0] != (is_ipv4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST))
        return false;
    struct sf_icmp_message reply = {
        .source = source,
        .destination = &datagram->source,
        .hop_limit = HOP_LIMIT,
        .type = is_ipv4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY,
        .parameter = sf_load32(datagram->body + 4),
        .data = datagram->body + HEADER_SIZE,
        .data_size = datagram->body_size - HEADER_SIZE,
    };
    sf_output_route(slowpath, sf_icmp_packet_create(ingress, &reply), ingress);
    return true;
}
