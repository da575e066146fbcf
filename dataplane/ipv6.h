/* The IPv6 step: checking a header. A router need not read extension headers (RFC 8200, 4). */
#ifndef SF_IPV6_H
#define SF_IPV6_H

#include "dataplane/burst.h"

struct sf_fate sf_ipv6_check_fully(const struct sf_forwarding *forwarding,
                                   const struct rte_mbuf *packet, bool live);

/* Unspecified, loopback or IPv4-mapped: RFC 4291, 2.5.2, 2.5.3 and 2.5.5.2. */
static inline bool sf_ipv6_stays_in_its_host(const uint8_t address[16])
{
    uint32_t third = rte_be_to_cpu_32(sf_load32(address + 8));
    uint32_t last = rte_be_to_cpu_32(sf_load32(address + 12));
    return sf_load64(address) == 0 && (third == 0xffff || (third == 0 && last <= 1));
}

/* Every special address starts with 00, fe or ff (RFC 4291, 2.4). */
static inline bool sf_ipv6_is_ordinary(const uint8_t address[16])
{
    return address[0] != 0 && address[0] < 0xfe;
}

/* Whether this is IPv6 between ordinary addresses that passes every check. */
static inline bool sf_ipv6_is_plain(const struct rte_mbuf *packet, const struct sf_ethernet *frame)
{
    const struct sf_ipv6 *ip = (const void *)(frame + 1);
    return frame->type == SF_TYPE_IPV6 && sf_ip_version(ip) == 6 &&
           packet->data_len >= sizeof(*frame) + sizeof(*ip) &&
           sf_ip_length(ip) <= sf_payload_length(packet) && sf_ipv6_is_ordinary(ip->source) &&
           sf_ipv6_is_ordinary(ip->destination);
}

#endif
