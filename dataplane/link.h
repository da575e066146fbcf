/* The link step: finds a frame's port, takes off its tags, and accepts only IP sent to us. */
#ifndef SF_LINK_H
#define SF_LINK_H

#include "dataplane/burst.h"

struct sf_fate sf_link_check_fully(const struct sf_device *device, struct rte_mbuf *packet,
                                   uint16_t *ingress);

/* The bits that a frame's destination must have. A replay asks for none. */
struct sf_link_filter {
    uint64_t mac, mask;
};

static inline struct sf_link_filter sf_link_filter_of(const struct sf_device *device)
{
    return device ? (struct sf_link_filter){sf_mac_bits(device->mac), SF_LOW_48_BITS}
                  : (struct sf_link_filter){0, 0};
}

/* Whether the frame has room for the least IP header, is for our MAC address and had no tag. */
static inline bool sf_link_is_plain(struct sf_link_filter filter, const struct rte_mbuf *packet,
                                    const struct sf_ethernet *frame)
{
    return packet->data_len >= sizeof(*frame) + sizeof(struct sf_ipv4) &&
           (sf_load64(frame) & filter.mask) == filter.mac &&
           !(packet->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED);
}

/* Gives each packet the port that it came by unless it proves to have a tag. */
static inline void sf_link_presume_ingress(struct sf_burst *burst)
{
    if (burst->device) {
        uint16_t port = burst->device->untagged_port;
        for (unsigned i = 0; i < SF_BURST_SIZE; i++)
            burst->ingress[i] = port;
    } else {
        for (unsigned i = 0; i < burst->count; i++)
            burst->ingress[i] = burst->packets[i]->port;
    }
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
