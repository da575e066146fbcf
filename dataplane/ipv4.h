/* The IPv4 steps: checking a header, and lowering its TTL. */
#ifndef SF_IPV4_H
#define SF_IPV4_H

#include "dataplane/burst.h"

/* The checks of RFC 1812 one by one, naming the first that fails. */
struct sf_fate sf_ipv4_check_fully(struct rte_mbuf *packet, bool repair_checksum);

/* RFC 1812, 5.3.7: networks 0 and 127, multicast and reserved, by an address's first byte. */
extern const bool sf_ipv4_unroutable_networks[256];

static inline bool sf_ipv4_is_routable(const void *address)
{
    return !sf_ipv4_unroutable_networks[*(const uint8_t *)address];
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

/* Whether this is IPv4 without options that passes every check. Only after sf_link_is_plain. */
static inline bool sf_ipv4_is_plain(const struct rte_mbuf *packet, const struct sf_ethernet *frame)
{
    const struct sf_ipv4 *ip = (const void *)(frame + 1);
    unsigned length = rte_be_to_cpu_16(ip->total_length);
    return frame->type == SF_TYPE_IPV4 && ip->version_and_length == SF_IPV4_PLAIN &&
           length >= sizeof(*ip) && length <= sf_payload_length(packet) &&
           sf_ipv4_plain_checksum_is_right(ip) && sf_ipv4_is_routable(&ip->source) &&
           sf_ipv4_is_routable(&ip->destination);
}

/* RFC 1624, equation 4: HC' = HC - ~m - m', where m' is m - 0x0100, so ~m + m' is 0xfeff. A borrow
 * goes round to the low end. */
static inline void sf_ipv4_lower_ttl(struct sf_ipv4 *ip)
{
    uint16_t change = RTE_BE16(0xfeff);
    ip->checksum = ip->checksum - change - (ip->checksum < change);
    ip->ttl--;
}

/* Computes the checksum afresh. */
void sf_ipv4_seal(struct sf_ipv4 *ip);

#endif
