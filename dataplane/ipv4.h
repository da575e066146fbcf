/* The IPv4 steps: checking a header, and lowering its TTL. */
#ifndef SF_IPV4_H
#define SF_IPV4_H

#include "dataplane/burst.h"

/* The checks of RFC 1812 one by one, naming the first that fails. */
struct sf_fate sf_ipv4_check_fully(struct rte_mbuf *packet, bool repair_checksum);

/* RFC 1812, 5.3.7: neither network 0 nor 127, multicast or reserved. Host byte order. */
static inline bool sf_ipv4_is_routable(uint32_t address)
{
    uint32_t network = address >> 24;
    return network - 1 < 223 && network != 127;
}

static inline bool sf_ipv4_plain_checksum_is_right(const struct sf_ipv4 *ip)
{
    const uint8_t *bytes = (const uint8_t *)ip;
    uint64_t sum = 0;
    for (unsigned i = 0; i < sizeof(*ip); i += 4)
        sum += sf_load32(bytes + i);
    /* One's-complement arithmetic is modulo 0xffff, and the version keeps the sum from being 0. */
    return sum % 0xffff == 0;
}

static inline struct sf_fate sf_ipv4_check(struct rte_mbuf *packet, bool repair_checksum)
{
    const struct sf_ipv4 *ip = sf_payload_of(packet);
    if (likely(sf_payload_readable(packet) >= sizeof(*ip) &&
               ip->version_and_length == SF_IPV4_PLAIN &&
               rte_be_to_cpu_16(ip->total_length) >= sizeof(*ip) &&
               rte_be_to_cpu_16(ip->total_length) <= sf_payload_length(packet) &&
               sf_ipv4_plain_checksum_is_right(ip) &&
               sf_ipv4_is_routable(rte_be_to_cpu_32(ip->source)) &&
               sf_ipv4_is_routable(rte_be_to_cpu_32(ip->destination))))
        return SF_GO_ON;
    return sf_ipv4_check_fully(packet, repair_checksum);
}

/* RFC 1624, equation 3: HC' = ~(~HC + ~m + m'), where m' is m - 0x0100, so ~m + m' is 0xfeff. */
static inline void sf_ipv4_lower_ttl(struct sf_ipv4 *ip)
{
    uint32_t sum = (uint16_t)~ip->checksum + (uint32_t)RTE_BE16(0xfeff);
    ip->checksum = (uint16_t) ~(sum + (sum >> 16));
    ip->ttl--;
}

/* Computes the checksum afresh. */
void sf_ipv4_seal(struct sf_ipv4 *ip);

#endif
