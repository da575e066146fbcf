#include "dataplane/link.h"

#define ADDRESSES_SIZE (2 * SF_MAC_SIZE)

static void remove_tags(struct rte_mbuf *packet, unsigned size)
{
    uint8_t *frame = rte_pktmbuf_mtod(packet, uint8_t *);
    memmove(frame + size, frame, ADDRESSES_SIZE);
    rte_pktmbuf_adj(packet, size);
}

/* A device takes one 802.1Q tag, which its driver may have moved into the mbuf. */
static unsigned take_vlan(struct rte_mbuf *packet)
{
    const struct sf_ethernet *ethernet = sf_ethernet_of(packet);
    unsigned tag = 0;
    if (packet->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED) {
        tag = packet->vlan_tci;
    } else if (ethernet->type == SF_TYPE_VLAN && sf_payload_readable(packet) >= SF_TAG_SIZE) {
        tag = rte_be_to_cpu_16(sf_load16(ethernet + 1));
        remove_tags(packet, SF_TAG_SIZE);
    }
    return tag % SF_VLAN_COUNT;
}

static struct sf_fate check_type(const struct rte_mbuf *packet)
{
    rte_be16_t type = sf_ethernet_of(packet)->type;
    if (type == SF_TYPE_IPV4 || type == SF_TYPE_IPV6)
        return SF_GO_ON;
    bool cut_in_a_tag = sf_is_tag(type) && sf_payload_readable(packet) < SF_TAG_SIZE;
    return sf_drop(cut_in_a_tag ? SF_TRUNCATED : SF_NOT_IP);
}

static struct sf_fate check_live(const struct sf_device *device, struct rte_mbuf *packet,
                                 uint16_t *ingress)
{
    unsigned vlan = take_vlan(packet);
    if (vlan != 0) { /* VLAN 0 carries only a priority */
        /* Acquire, pairing with the release that adds a VLAN port. */
        unsigned port = atomic_load_explicit(&device->vlan_ports[vlan], memory_order_acquire);
        if (port == 0)
            return sf_drop(SF_MARTIAN);
        *ingress = port - 1;
    }

    const struct sf_ethernet *ethernet = sf_ethernet_of(packet);
    bool to_group = ethernet->destination[0] & 1;
    if (!to_group && memcmp(ethernet->destination, device->mac, SF_MAC_SIZE) != 0)
        return sf_drop(SF_MARTIAN);
    if (ethernet->type == SF_TYPE_ARP)
        return sf_refer(SF_LOCAL, SF_ERRAND_NEIGHBOR);

    struct sf_fate fate = check_type(packet);
    /* RFC 1812, 5.3.4: what arrives as a link-layer broadcast is not forwarded. */
    if (to_group && fate.verdict == SF_FORWARD)
        return sf_refer(SF_MULTICAST, SF_ERRAND_MULTICAST);
    return fate;
}

struct sf_fate sf_link_check_fully(const struct sf_device *device, struct rte_mbuf *packet,
                                   uint16_t *ingress)
{
    if (packet->data_len < sizeof(struct sf_ethernet))
        return sf_drop(SF_TRUNCATED);
    if (device)
        return check_live(device, packet, ingress);

    /* A capture was made on some other network, so its tags and addresses mean nothing here. */
    remove_tags(packet, sf_tags_size(rte_pktmbuf_mtod(packet, uint8_t *), packet->data_len));
    return check_type(packet);
}

void sf_link_tag(struct rte_mbuf *packet, uint16_t vlan)
{
    static_assert(RTE_PKTMBUF_HEADROOM >= 2 * SF_TAG_SIZE, "room for a driver's tag and ours");
    const rte_be16_t tag[2] = {SF_TYPE_VLAN, rte_cpu_to_be_16(vlan)};

    packet->data_off -= SF_TAG_SIZE;
    packet->data_len += SF_TAG_SIZE;
    packet->pkt_len += SF_TAG_SIZE;
    uint8_t *frame = rte_pktmbuf_mtod(packet, uint8_t *);
    memmove(frame, frame + SF_TAG_SIZE, ADDRESSES_SIZE);
    memcpy(frame + ADDRESSES_SIZE, tag, sizeof(tag));
}
