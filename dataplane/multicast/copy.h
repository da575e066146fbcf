/* Which ports get a copy of a multicast packet, and how the copy is addressed.
 *
 * Threads: any. Cost: constant. */
#ifndef SF_DATAPLANE_MULTICAST_COPY_H
#define SF_DATAPLANE_MULTICAST_COPY_H

#include "dataplane/multicast/mfib.h"

/* What becomes of the copy for one of an entry's oifs, given the packet's sf_ip_length. It is
 * SF_REASON_FORWARD, or SF_REASON_COPY_TOO_BIG, or SF_REASON_NO_OIF if the port is passed over. */
static inline enum sf_reason sf_copy_reason(const struct sf_forwarding *forwarding,
                                            unsigned ingress, unsigned oif, unsigned length)
{
    unsigned mtu = sf_port_usable_mtu(&forwarding->ports[oif]);
    if (unlikely(mtu == 0 || oif == ingress))
        return SF_REASON_NO_OIF;
    return likely(length <= mtu) ? SF_REASON_FORWARD : SF_REASON_COPY_TOO_BIG;
}

/* RFC 1112, 6.4: 01:00:5e and the group's low 23 bits. RFC 2464, 7: 33:33 and its low 32. */
static inline uint64_t sf_group_mac_bits(const void *ip)
{
    if (sf_ip_version(ip) == 4)
        return 0x5e0001 | (uint64_t)(((const struct sf_ipv4 *)ip)->destination & RTE_BE32(0x7fffff))
                              << 16;
    return 0x3333 | (uint64_t)sf_load32(((const struct sf_ipv6 *)ip)->destination + 12) << 16;
}

/* Writes the link header of port `oif` up to the type, which is already before the IP header.
 * Returns the size of the whole link header. */
static inline unsigned sf_address_copy(const struct sf_forwarding *forwarding, uint8_t *ip,
                                       unsigned oif, uint64_t group_mac)
{
    const struct sf_link_template *header = &forwarding->ports[oif].header;
    sf_store64(ip - sizeof(rte_be16_t) - sizeof(header->end), header->end);
    sf_store64(ip - header->size,
               sf_adjacency_make(SF_ACTION_SEND, oif, group_mac) ^ header->start);
    return header->size;
}

#endif
