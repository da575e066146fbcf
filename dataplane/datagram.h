/* Reading an IP packet of either version from an untagged frame. Threads: any. Cost: constant. */
#ifndef SF_DATAPLANE_DATAGRAM_H
#define SF_DATAPLANE_DATAGRAM_H

#include <netinet/in.h>

#include "dataplane/burst.h"

struct sf_datagram {
    struct sf_address source, destination;
    uint8_t protocol;
    uint8_t hops_left;
    uint8_t traffic_class;
    bool is_fragment;
    bool is_later_fragment;
    const uint8_t *body; /* after the IP header, and any IPv6 extension headers */
    unsigned body_size;  /* of a chained packet, only what its first segment has */
};

/* Whether the packet holds as many bytes as its IP header says. */
bool sf_packet_is_sound(const struct rte_mbuf *packet);

/* Of a sound IP header, at which `readable` bytes start. */
struct sf_datagram sf_datagram_read(const void *header, unsigned readable);

/* Of a sound packet. */
static inline struct sf_datagram sf_packet_read(const struct rte_mbuf *packet)
{
    return sf_datagram_read(sf_payload_of(packet), sf_payload_readable(packet));
}

static inline bool sf_is_icmp(const struct sf_datagram *datagram)
{
    return datagram->protocol ==
           (datagram->source.family == SF_IPV4 ? IPPROTO_ICMP : IPPROTO_ICMPV6);
}

/* The type of an ICMP or ICMPv6 message, or -1 if it shows none. */
static inline int sf_icmp_type(const struct sf_datagram *datagram)
{
    return sf_is_icmp(datagram) && !datagram->is_later_fragment && datagram->body_size > 0
               ? datagram->body[0]
               : -1;
}

static inline bool sf_is_icmpv6(const struct sf_datagram *datagram, uint8_t type)
{
    return datagram->source.family == SF_IPV6 && sf_icmp_type(datagram) == type;
}

bool sf_is_echo_request(const struct sf_datagram *datagram);

/* Whether an ICMP error may be sent about the datagram. */
bool sf_deserves_error(const struct sf_datagram *datagram);

#endif
