#include "dataplane/link.h"

#define ADDRESSES_SIZE (2 * SF_MAC_SIZE)

void sf_link_prepare(struct sf_port *port, unsigned number)
{
    uint8_t header[ADDRESSES_SIZE + SF_TAG_SIZE] = {0};
    const rte_be16_t tag[2] = {SF_TYPE_VLAN, rte_cpu_to_be_16(port->vlan)};
    memcpy(header + SF_MAC_SIZE, port->mac, SF_MAC_SIZE);
    memcpy(header + ADDRESSES_SIZE, tag, sizeof(tag));

    size_t before_type = ADDRESSES_SIZE + (port->vlan ? SF_TAG_SIZE : 0);
    port->header = (struct sf_link_template){
        .start = sf_load64(header) ^ sf_adjacency_make(SF_ACTION_SEND, number, 0),
        .end = sf_load64(header + before_type - sizeof(uint64_t)),
        .size = before_type + sizeof(rte_be16_t),
    };
    port->device_bit = port->device ? 1U << port->device->slot : 0;
}

void sf_link_remove_tags(struct rte_mbuf *packet, unsigned size)
{
    uint8_t *frame = rte_pktmbuf_mtod(packet, uint8_t *);
    memmove(frame + size, frame, ADDRESSES_SIZE);
    rte_pktmbuf_adj(packet, size);
}

void sf_link_untag(struct rte_mbuf *packet)
{
    if (sf_ethernet_of(packet)->type == SF_TYPE_VLAN &&
        !(packet->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED) &&
        sf_payload_readable(packet) >= SF_TAG_SIZE)
        sf_link_remove_tags(packet, SF_TAG_SIZE);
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
