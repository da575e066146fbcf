/* Making IP packets of either version. A packet here is an untagged frame. */
#ifndef SF_CONTROL_SLOWPATH_PACKET_H
#define SF_CONTROL_SLOWPATH_PACKET_H

#include "control/router/interface.h"
#include "dataplane/icmp_sum.h"

/* RFC 4291, 2.5.2 and 2.7.1. */
extern const struct sf_address sf_unspecified, sf_all_nodes, sf_all_routers;

static inline struct sf_address sf_solicited_node_of(const struct sf_address *address)
{
    const uint8_t *bytes = address->bytes;
    return (struct sf_address){{0xff, 2, [11] = 1, 0xff, bytes[13], bytes[14], bytes[15]}, SF_IPV6};
}

/* Whether it is a whole ICMP or ICMPv6 message with the right checksum. */
bool sf_is_valid_icmp(const struct sf_datagram *datagram);

/* Puts a chained packet in one segment, which is on the heap, since no pool need have buffers that
 * large. False without memory. Cost: a copy of the frame. */
bool sf_packet_linearize(struct rte_mbuf *packet);

/* A frame with room for `size` bytes after the Ethernet header, or NULL. */
struct rte_mbuf *sf_frame_create(const struct sf_interface *port, rte_be16_t type, unsigned size);

struct sf_icmp_message {
    const struct sf_address *source, *destination;
    uint8_t hop_limit, traffic_class;
    uint8_t type, code;
    rte_be32_t parameter;
    const void *data;
    unsigned data_size;
    bool is_membership; /* MLD, or IGMP, which has ICMP's form: both carry the Router Alert */
};

/* The message in an IP packet, its Ethernet addresses not filled in yet; or NULL. */
struct rte_mbuf *sf_icmp_packet_create(const struct sf_interface *port,
                                       const struct sf_icmp_message *message);

#endif
