/* Reading and making IP packets of either version. A packet here is an untagged frame. */
#ifndef SF_PACKET_H
#define SF_PACKET_H

#include "control/router/interface.h"
#include "dataplane/burst.h"

struct sf_datagram {
    struct sf_address source, destination;
    uint8_t protocol;
    uint8_t hops_left;
    bool is_fragment;
    bool is_later_fragment;
    const uint8_t *body; /* after the IP header, and any IPv6 extension headers */
    unsigned body_size;
};

/* Whether the packet holds the whole of what its IP header claims. */
bool sf_packet_is_sound(const struct rte_mbuf *packet);

/* Of a sound packet. */
struct sf_datagram sf_packet_read(const struct rte_mbuf *packet);

static inline bool sf_is_icmp(const struct sf_datagram *datagram)
{
    return datagram->protocol == (datagram->source.family == SF_IPV4 ? 1 : 58);
}

/* Whether it is a whole ICMP or ICMPv6 message with the right checksum. */
bool sf_is_valid_icmp(const struct sf_datagram *datagram);

/* A frame with room for `size` bytes after the Ethernet header, or NULL. */
struct rte_mbuf *sf_frame_create(const struct sf_interface *port, rte_be16_t type, unsigned size);

struct sf_icmp_message {
    const struct sf_address *source, *destination;
    uint8_t hop_limit;
    uint8_t type, code;
    rte_be32_t parameter;
    const void *data;
    unsigned data_size;
};

/* The message in an IP packet, its Ethernet addresses not filled in yet; or NULL. */
struct rte_mbuf *sf_icmp_packet_create(const struct sf_interface *port,
                                       const struct sf_icmp_message *message);

#endif
