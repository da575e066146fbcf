#include "dataplane/datagram.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include <rte_ip.h>

#define EXTENSION_UNIT 8
#define MOST_EXTENSIONS 16

bool sf_packet_is_sound(const struct rte_mbuf *packet)
{
    const struct sf_ipv4 *ip = sf_payload_of(packet);
    unsigned readable = sf_payload_readable(packet);
    unsigned held = packet->nb_segs > 1 ? sf_payload_length(packet) : readable;
    if (sf_ethernet_of(packet)->type == SF_TYPE_IPV6)
        return readable >= sizeof(struct sf_ipv6) && sf_ip_version(ip) == 6 &&
               sf_ip_length(ip) <= held;
    return readable >= sizeof(*ip) && sf_ip_version(ip) == 4 && sf_ip_length(ip) <= held &&
           sf_ipv4_header_size(ip) >= sizeof(*ip) &&
           sf_ipv4_header_size(ip) <= RTE_MIN(sf_ip_length(ip), readable) &&
           rte_raw_cksum(ip, sf_ipv4_header_size(ip)) == 0xffff;
}

/* RFC 8200, 4. */
static void skip_extensions(struct sf_datagram *datagram)
{
    for (unsigned i = 0; i < MOST_EXTENSIONS; i++) {
        if (datagram->body_size < EXTENSION_UNIT || datagram->is_later_fragment)
            return;
        unsigned size = (datagram->body[1] + 1) * EXTENSION_UNIT;
        if (datagram->protocol == IPPROTO_FRAGMENT) {
            size = EXTENSION_UNIT;
            datagram->is_fragment = true;
            datagram->is_later_fragment = sf_load16(datagram->body + 2) & RTE_BE16(0xfff8);
        } else if (datagram->protocol != IPPROTO_HOPOPTS && datagram->protocol != IPPROTO_ROUTING &&
                   datagram->protocol != IPPROTO_DSTOPTS) {
            return;
        }
        if (size > datagram->body_size)
            return;
        datagram->protocol = datagram->body[0];
        datagram->body += size;
        datagram->body_size -= size;
    }
}

struct sf_datagram sf_datagram_read(const void *header, unsigned readable)
{
    const uint8_t *bytes = header;
    unsigned size = RTE_MIN(sf_ip_length(bytes), readable);
    if (sf_ip_version(bytes) == 4) {
        const struct sf_ipv4 *ip = header;
        return (struct sf_datagram){
            .source = sf_address_from(SF_IPV4, bytes + offsetof(struct sf_ipv4, source)),
            .destination = sf_address_from(SF_IPV4, bytes + offsetof(struct sf_ipv4, destination)),
            .protocol = ip->protocol,
            .hops_left = ip->ttl,
            .traffic_class = ip->service,
            .is_fragment = ip->fragment & (SF_IPV4_MORE_FRAGMENTS | SF_IPV4_OFFSET),
            .is_later_fragment = ip->fragment & SF_IPV4_OFFSET,
            .body = bytes + sf_ipv4_header_size(ip),
            .body_size = size - sf_ipv4_header_size(ip),
        };
    }
    const struct sf_ipv6 *ip = header;
    struct sf_datagram datagram = {
        .source = sf_address_from(SF_IPV6, ip->source),
        .destination = sf_address_from(SF_IPV6, ip->destination),
        .protocol = ip->next_header,
        .hops_left = ip->hop_limit,
        .traffic_class = rte_be_to_cpu_32(ip->version_and_flow) >> 20,
        .body = bytes + sizeof(*ip),
        .body_size = size - sizeof(*ip),
    };
    skip_extensions(&datagram);
    return datagram;
}

bool sf_is_echo_request(const struct sf_datagram *datagram)
{
    return sf_icmp_type(datagram) ==
           (datagram->source.family == SF_IPV4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST);
}

/* RFC 1812, 4.3.2.7; RFC 4443, 2.4 (e). */
bool sf_deserves_error(const struct sf_datagram *datagram)
{
    bool is_ipv4 = datagram->source.family == SF_IPV4;
    if (datagram->is_later_fragment)
        return !is_ipv4;
    if (!sf_is_icmp(datagram))
        return true;
    int type = sf_icmp_type(datagram);
    if (!is_ipv4)
        return type >= ICMP6_INFOMSG_MASK && type != ND_REDIRECT;
    return type == ICMP_ECHO || type == ICMP_ECHOREPLY ||
           (type >= ICMP_TIMESTAMP && type <= ICMP_ADDRESSREPLY);
}
