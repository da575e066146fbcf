/* The rules of the link: finds a frame's port, and accepts only IP that was sent to us. */
#ifndef SF_DATAPLANE_STAGES_LINK_RULES_H
#define SF_DATAPLANE_STAGES_LINK_RULES_H

#include "dataplane/stages/checks.h"

#define SF_VIRTUAL_MAC_START 0x005e0000 /* 00:00:5e:00, as a little-endian word */

static_assert(offsetof(struct rte_mbuf, data_len) == offsetof(struct rte_mbuf, pkt_len) + 4 &&
                  offsetof(struct rte_mbuf, vlan_tci) == offsetof(struct rte_mbuf, pkt_len) + 6,
              "an mbuf's lengths and tag are read together");

struct sf_link_header {
    sf_column mac_start, mac_end; /* four bytes of the destination, and two */
    sf_column tag;                /* 0 for none */
};

/* Fills in the checks' lengths. A frame has one 802.1Q tag at most, which its driver may have
 * moved into the mbuf. */
static inline struct sf_link_header sf_read_link(struct sf_checks *checks,
                                                 const struct sf_burst *burst,
                                                 const struct sf_findings *found, size_t start)
{
    void *const *packets = (void *const *)burst->packets + start;
    struct sf_columns sizes = sf_read_columns(packets, offsetof(struct rte_mbuf, pkt_len));
    struct sf_columns frame = sf_read_columns(found->frames + start, 0);
    sf_column size = sizes.words[1] & 0xffff, outer_type = frame.words[3] & 0xffff;

    sf_lanes tagged =
        sf_is(outer_type, SF_TYPE_VLAN) & ~sf_under(size, sizeof(struct sf_ethernet) + SF_TAG_SIZE);
    sf_column tag = sf_choose(tagged, sf_last_number(frame.words[3]), sf_all(0));
    if (found->tags_were_stripped) {
        sf_column flags = sf_read_columns(packets, offsetof(struct rte_mbuf, ol_flags)).words[0];
        sf_lanes stripped = ~sf_is(flags & (uint32_t)RTE_MBUF_F_RX_VLAN_STRIPPED, 0);
        tag = sf_choose(stripped, sizes.words[1] >> 16, tag);
        tagged &= ~stripped;
    }

    sf_column link_size = sf_choose(tagged, sf_all(sizeof(struct sf_ethernet) + SF_TAG_SIZE),
                                    sf_all(sizeof(struct sf_ethernet)));
    checks->readable = size - link_size;
    checks->length = sizes.words[0] - link_size;
    checks->type = sf_choose(tagged, checks->type, outer_type);
    sf_refuse(checks, sf_under(checks->readable, 0), sf_drop(SF_TRUNCATED));
    return (struct sf_link_header){frame.words[0], frame.words[1] & 0xffff, tag};
}

static inline sf_column sf_find_ingress(struct sf_checks *checks, const struct sf_device *device,
                                        sf_column tag)
{
    sf_column ingress = sf_all(device->untagged_port), vlan = tag % SF_VLAN_COUNT;
    sf_lanes in_vlan = ~sf_is(vlan, 0); /* VLAN 0 carries only a priority */
    if (!sf_checks_have(checks, in_vlan))
        return ingress;
    /* Pairs with the release that adds a VLAN port. */
    sf_column entry = sf_gather(device->vlan_ports, vlan);
    sf_refuse(checks, in_vlan & sf_is(entry, 0), sf_drop(SF_MARTIAN));
    return sf_choose(checks->open & in_vlan, entry - 1, ingress);
}

/* RFC 9568, 6.4.3: a virtual router's master takes what is sent to its MAC address. */
static inline sf_lanes sf_is_for_virtual_router(const struct sf_forwarding *forwarding,
                                                struct sf_link_header link, sf_column ingress)
{
    sf_column family = (link.mac_end & 0xff) - 1, router = (family & 1) << 8 | link.mac_end >> 8;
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
        sf_refuse(checks, ~sf_is(checks->type, SF_TYPE_SLOW_PROTOCOLS), sf_drop(SF_MARTIAN));
    sf_lanes ours = sf_is(link.mac_start, sf_load32(device->mac)) &
                    sf_is(link.mac_end, sf_load16(device->mac + 4));
    if (likely(!sf_checks_have(checks, ~(ours & sf_is_ip(checks)))))
        return ingress;

    sf_lanes to_group = sf_is(link.mac_start & 1, 1);
    ours |= sf_is_for_virtual_router(forwarding, link, ingress);
    sf_refuse(checks, ~(ours | to_group), sf_drop(SF_MARTIAN));
    sf_refuse(checks, sf_is(checks->type, SF_TYPE_ARP), sf_refer(SF_LOCAL, SF_ERRAND_NEIGHBOR));
    /* RFC 1812, 5.3.4: what arrives as a link-layer broadcast is not forwarded. */
    sf_refuse(checks, to_group & sf_is_ip(checks), sf_refer(SF_MULTICAST, SF_ERRAND_MULTICAST));
    return ingress;
}

static inline void sf_check_type(struct sf_checks *checks, bool live)
{
    if (likely(!sf_checks_have(checks, ~sf_is_ip(checks))))
        return;
    sf_lanes is_tag = sf_is(checks->type, SF_TYPE_VLAN) | sf_is(checks->type, SF_TYPE_QINQ) |
                      sf_is(checks->type, SF_TYPE_OLD_QINQ);
    sf_refuse(checks, is_tag & sf_under(checks->readable, SF_TAG_SIZE), sf_drop(SF_TRUNCATED));
    sf_refuse(checks, ~sf_is_ip(checks), sf_refer(SF_NOT_IP, live ? SF_ERRAND_LINK : SF_NO_ERRAND));
}

#endif
