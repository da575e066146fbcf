/* The link step: finds a frame's port, takes off its tags, and accepts only IP sent to us. */
#ifndef SF_LINK_H
#define SF_LINK_H

#include "dataplane/burst.h"

struct sf_fate sf_link_check_fully(const struct sf_device *device, struct rte_mbuf *packet,
                                   uint16_t *ingress);

/* Whether this is untagged IP for our MAC address, which needs no more checking. */
static inline bool sf_link_is_plain(const struct sf_device *device, const struct rte_mbuf *packet)
{
    const struct sf_ethernet *ethernet = sf_ethernet_of(packet);
    return packet->data_len >= sizeof(*ethernet) &&
           (ethernet->type == SF_TYPE_IPV4 || ethernet->type == SF_TYPE_IPV6) &&
           !(packet->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED) &&
           (!device || memcmp(ethernet->destination, device->mac, SF_MAC_SIZE) == 0);
}

static inline struct sf_fate sf_link_check(const struct sf_device *device, struct rte_mbuf *packet,
                                           uint16_t *ingress)
{
    *ingress = device ? device->untagged_port : packet->port;
    return likely(sf_link_is_plain(device, packet)) ? SF_GO_ON
                                                    : sf_link_check_fully(device, packet, ingress);
}

static inline void sf_link_address(struct sf_ethernet *ethernet, const struct sf_port *port,
                                   sf_adjacency adjacency)
{
    /* The word's last two bytes land on the source address, which is written next. */
    memcpy(ethernet, &adjacency, sizeof(adjacency));
    memcpy(ethernet->source, port->mac, SF_MAC_SIZE);
}

/* Puts an 802.1Q tag on an untagged frame. */
void sf_link_tag(struct rte_mbuf *packet, uint16_t vlan);

#endif
