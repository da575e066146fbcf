/* ARP and IPv6 neighbour discovery on the wire. Threads: any. Cost: constant. */
#ifndef SF_DATAPLANE_DISCOVERY_H
#define SF_DATAPLANE_DISCOVERY_H

#include <netinet/icmp6.h>

#include "dataplane/datagram.h"
#include "tables/random.h"

#define SF_ARP_FORMATS 0, 1, 8, 0, SF_MAC_SIZE, 4 /* IPv4 over Ethernet */
#define SF_ARP_REQUEST RTE_BE16(1)
#define SF_ARP_REPLY RTE_BE16(2)
#define SF_MLD_V2_REPORT 143     /* which <netinet/icmp6.h> lacks */
#define SF_ON_LINK_HOP_LIMIT 255 /* which proves that no router has passed the packet on */

/* RFC 826. */
struct sf_arp {
    uint8_t formats[6];
    rte_be16_t operation;
    uint8_t sender_mac[SF_MAC_SIZE], sender[4];
    uint8_t target_mac[SF_MAC_SIZE], target[4];
} SF_WIRE;

static inline bool sf_arp_is_sound(const struct rte_mbuf *packet)
{
    static const uint8_t formats[] = {SF_ARP_FORMATS};
    const struct sf_arp *arp = sf_payload_of(packet);
    return sf_payload_readable(packet) >= sizeof(*arp) &&
           memcmp(arp->formats, formats, sizeof(formats)) == 0 &&
           (arp->operation == SF_ARP_REQUEST || arp->operation == SF_ARP_REPLY) &&
           !(arp->sender_mac[0] & 1);
}

static inline bool sf_is_ndp(const struct sf_datagram *datagram)
{
    return sf_is_icmpv6(datagram, ND_NEIGHBOR_SOLICIT) ||
           sf_is_icmpv6(datagram, ND_NEIGHBOR_ADVERT);
}

/* The checks of RFC 4861, 7.1, that need not read the whole message. */
static inline bool sf_ndp_is_sound(const struct sf_datagram *datagram)
{
    return datagram->hops_left == SF_ON_LINK_HOP_LIMIT && !datagram->is_fragment &&
           datagram->body_size >= sizeof(struct nd_neighbor_solicit) && datagram->body[1] == 0;
}

/* Link-local addresses have no routes, so workers know a port's by a Bloom filter of one word. */
static inline uint64_t sf_link_local_bits(const struct sf_address *address)
{
    uint64_t hash = sf_mix(sf_load64(address->bytes + 8));
    return UINT64_C(1) << hash % 64 | UINT64_C(1) << hash / 64 % 64 | UINT64_C(1) << (hash >> 58);
}

/* Of a sound message. */
static inline struct sf_address sf_ndp_target(const struct sf_datagram *datagram)
{
    return sf_address_from(SF_IPV6,
                           datagram->body + offsetof(struct nd_neighbor_solicit, nd_ns_target));
}

#endif
