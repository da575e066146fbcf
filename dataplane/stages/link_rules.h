/* The rules of the link: finds a frame's port, and accepts only IP that was sent to us. */
#ifndef SF_DATAPLANE_STAGES_LINK_RULES_H
#define SF_DATAPLANE_STAGES_LINK_RULES_H

#include <rte_ether.h>

#include "dataplane/stages/checks.h"

#define SF_VIRTUAL_MAC_START 0x005e0000 /* 00:00:5e:00, as a little-endian word */

static_assert(offsetof(struct rte_mbuf, data_len) == offsetof(struct rte_mbuf, pkt_len) + 4 &&
                  offsetof(struct rte_mbuf, vlan_tci) == offsetof(struct rte_mbuf, pkt_len) + 6,
              "an mbuf's lengths and tag are read together");

/* As SF_FIELD, of the words that start at an mbuf's `pkt_len`. */
#define SF_MBUF_FIELD(words, member)                                                        \
    sf_field(words, offsetof(struct rte_mbuf, member) - offsetof(struct rte_mbuf, pkt_len), \
             sizeof(((struct rte_mbuf *)0)->member))

struct sf_link_header {
    sf_column mac_start, mac_end; /* four bytes of the destination, and two */
    sf_column tag;                /* 0 for none */
};

/* Fills in the checks' lengths and the burst's sizes. A frame has one 802.1Q tag at most, which its
 * driver may have moved into the mbuf. */
static inline struct sf_link_header sf_read_link(struct sf_checks *checks, struct sf_burst *burst,
                                                 const struct sf_metadata *meta, size_t start)
{
    void *const *packets = (void *const *)burst->packets + start;
    struct sf_columns mbuf = sf_read_columns(packets, offsetof(struct rte_mbuf, pkt_len));
    struct sf_columns frame = sf_read_columns(meta->frames + start, 0);
    sf_column size = SF_MBUF_FIELD(mbuf.words, data_len);
    sf_column length = SF_MBUF_FIELD(mbuf.words, pkt_len), on_wire = length;
    sf_column outer_type = SF_FIELD(frame.words, sf_ethernet, type);

    sf_lanes tagged =
        sf_is(outer_type, SF_TYPE_VLAN) & ~sf_under(size, sizeof(struct sf_tagged_ethernet));
    sf_column tag =
        sf_choose(tagged, SF_FIELD_BE16(frame.words, sf_tagged_ethernet, tci), sf_all(0));
    if (meta->tags_were_stripped) {
        sf_column flags = sf_read_columns(packets, offsetof(struct rte_mbuf, ol_flags)).words[0];
        sf_lanes stripped = ~sf_is(flags & (uint32_t)RTE_MBUF_F_RX_VLAN_STRIPPED, 0);
        tag = sf_choose(stripped, SF_MBUF_FIELD(mbuf.words, vlan_tci), tag);
        tagged &= ~stripped;
        on_wire = sf_choose(stripped, length + SF_TAG_SIZE, length);
    }
    sf_column_store(burst->rx_sizes + start, on_wire);
    sf_column_store(burst->tx_sizes + start, length); /* until a stage changes it */

    sf_column link_size = sf_choose(tagged, sf_all(sizeof(struct sf_tagged_ethernet)),
                                    sf_all(sizeof(struct sf_ethernet)));
    checks->readable = size - link_size;
    checks->length = length - link_size;
    checks->type = sf_choose(tagged, checks->type, outer_type);
    sf_reject(checks, sf_under(checks->readable, 0), SF_REASON_TRUNCATED_FRAME);
    return (struct sf_link_header){sf_field(frame.words, 0, 4), sf_field(frame.words, 4, 2), tag};
}

static inline sf_column sf_find_ingress(struct sf_checks *checks, const struct sf_device *device,
                                        sf_column tag)
{
    sf_column ingress = sf_all(device->untagged_port), vlan = tag % SF_VLAN_COUNT;
    sf_lanes in_vlan = ~sf_is(vlan, 0); /* IEEE 802.1Q, 9.6: VLAN 0 is only a priority */
    if (!sf_checks_have(checks, in_vlan))
        return ingress;
    /* Pairs with the release that adds a VLAN port. */
    sf_column entry = sf_gather(device->vlan_ports, vlan);
    sf_reject(checks, in_vlan & sf_is(entry, 0), SF_REASON_UNKNOWN_VLAN);
    return sf_choose(checks->open & in_vlan, entry - 1, ingress);
}

/* RFC 9568, 6.4.3: a virtual router's master takes what is sent to its MAC address. */
static inline sf_lanes sf_is_for_virtual_router(const struct sf_forwarding *forwarding,
                                                struct sf_link_header link, sf_column ingress)
{
    /* RFC 9568, 7.3: the address ends with 01 for IPv4 or 02 for IPv6, and then the VRID. */
    sf_column family = sf_first_byte(link.mac_end) - 1, vrid = link.mac_end >> 8;
    sf_column router = (family & 1) << 8 | vrid;
    /* The bits guard no other data, so no release pairs with this. */
    sf_column bits =
        sf_gather(forwarding->virtual_routers, ingress * (SF_VIRTUAL_ROUTERS / 32) + router / 32);
    return sf_is(link.mac_start, SF_VIRTUAL_MAC_START) & sf_is(family >> 1, 0) &
           sf_is(bits >> router % 32 & 1, 1);
}

static inline sf_lanes sf_is_ip(const struct sf_checks *checks)
{
    return sf_is(checks->type, SF_TYPE_IPV4) | sf_is(checks->type, SF_TYPE_IPV6);
}

/* Returns each packet's ingress port. */
static inline sf_column sf_check_arrival(struct sf_checks *checks,
                                         const struct sf_forwarding *forwarding,
                                         const struct sf_device *device, struct sf_link_header link)
{
    sf_column ingress = sf_find_ingress(checks, device, link.tag);
    /* IEEE 802.1AX, 6.2.3: a bond's member that does not collect hears only LACP. */
    if (unlikely(sf_device_stands_by(device)))
        sf_reject(checks, ~sf_is(checks->type, SF_TYPE_SLOW_PROTOCOLS), SF_REASON_BOND_BACKUP);
    sf_lanes ours = sf_is(link.mac_start, sf_load32(device->mac)) &
                    sf_is(link.mac_end, sf_load16(device->mac + 4));
    if (likely(!sf_checks_have(checks, ~(ours & sf_is_ip(checks)))))
        return ingress;

    sf_lanes to_group = sf_is(link.mac_start & RTE_ETHER_GROUP_ADDR, RTE_ETHER_GROUP_ADDR);
    ours |= sf_is_for_virtual_router(forwarding, link, ingress);
    sf_reject(checks, ~(ours | to_group), SF_REASON_OTHER_HOST);
    sf_reject(checks, sf_is(checks->type, SF_TYPE_ARP), SF_REASON_ARP);
    /* RFC 1812, 5.3.4: what arrives as a link-layer broadcast is not forwarded. */
    sf_reject(checks, to_group & sf_is_ip(checks), SF_REASON_LINK_MULTICAST);
    return ingress;
}

static inline void sf_check_type(struct sf_checks *checks)
{
    if (likely(!sf_checks_have(checks, ~sf_is_ip(checks))))
        return;
    sf_lanes is_tag = sf_is(checks->type, SF_TYPE_VLAN) | sf_is(checks->type, SF_TYPE_QINQ) |
                      sf_is(checks->type, SF_TYPE_OLD_QINQ);
    sf_reject(checks, is_tag & sf_under(checks->readable, SF_TAG_SIZE), SF_REASON_TRUNCATED_FRAME);
    sf_reject(checks, ~sf_is_ip(checks), SF_REASON_NOT_IP);
}

#endif
