/* The IPv6 step: checking a header. A router need not read extension headers (RFC 8200, 4). */
#ifndef SF_IPV6_H
#define SF_IPV6_H

#include "dataplane/burst.h"

/* For a packet with an address outside global unicast and unique local space. */
struct sf_fate sf_ipv6_check_addresses(const struct sf_forwarding *forwarding,
                                       const struct sf_ipv6 *ip, bool live);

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

static inline struct sf_fate sf_ipv6_check(const struct sf_forwarding *forwarding,
                                           const struct rte_mbuf *packet, bool live)
{
    const struct sf_ipv6 *ip = sf_payload_of(packet);
    if (unlikely(sf_payload_readable(packet) < sizeof(*ip)))
        return sf_drop(SF_TRUNCATED);
    if (unlikely(sf_ip_version(ip) != 6))
        return sf_drop(SF_BAD_HEADER);
    if (unlikely(sf_ip_length(ip) > sf_payload_length(packet)))
        return sf_drop(SF_TRUNCATED);
    if (likely(sf_ipv6_is_ordinary(ip->source) && sf_ipv6_is_ordinary(ip->destination)))
        return SF_GO_ON;
    return sf_ipv6_check_addresses(forwarding, ip, live);
}

#endif
