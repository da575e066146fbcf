/* The checksum of ICMP, ICMPv6 and IGMP. Threads: any. Cost: linear in the message. */
#ifndef SF_DATAPLANE_ICMP_SUM_H
#define SF_DATAPLANE_ICMP_SUM_H

#include <rte_ip.h>

#include "dataplane/datagram.h"

#define SF_ICMP_HEADER_SIZE 8

/* ICMPv6 also covers a pseudo-header: RFC 4443, 2.3. */
static inline uint16_t sf_icmp_sum(const struct sf_address *source,
                                   const struct sf_address *destination, const uint8_t *message,
                                   unsigned size)
{
    uint16_t parts[5] = {rte_raw_cksum(message, size)};
    if (source->family == SF_IPV6) {
        parts[1] = rte_raw_cksum(source->bytes, 16);
        parts[2] = rte_raw_cksum(destination->bytes, 16);
        parts[3] = rte_cpu_to_be_16(size);
        parts[4] = RTE_BE16(IPPROTO_ICMPV6);
    }
    return rte_raw_cksum(parts, sizeof(parts));
}

/* Whether the body is a whole message with the right checksum. */
static inline bool sf_icmp_is_whole(const struct sf_datagram *datagram)
{
    return !datagram->is_fragment && datagram->body_size >= SF_ICMP_HEADER_SIZE &&
           sf_icmp_sum(&datagram->source, &datagram->destination, datagram->body,
                       datagram->body_size) == 0xffff;
}

#endif
