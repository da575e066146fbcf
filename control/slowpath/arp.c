#include "control/slowpath/arp.h"

#include "control/router/addresses.h"
#include "control/router/source.h"
#include "control/slowpath/output.h"
#include "dataplane/discovery.h"

static struct rte_mbuf *create(const struct sf_interface *port, struct sf_arp arp)
{
    struct rte_mbuf *packet = sf_frame_create(port, SF_TYPE_ARP, sizeof(arp));
    if (packet)
        memcpy(sf_payload_of(packet), &arp, sizeof(arp));
    return packet;
}

static struct sf_arp message(rte_be16_t operation, const uint8_t *sender_mac, const uint8_t *sender,
                             const uint8_t *target)
{
    struct sf_arp arp = {{SF_ARP_FORMATS}, .operation = operation};
    memcpy(arp.sender_mac, sender_mac, SF_MAC_SIZE);
    memcpy(arp.sender, sender, sizeof(arp.sender));
    memcpy(arp.target, target, sizeof(arp.target));
    return arp;
}

/* `target_mac` NULL sends to everybody. */
static void send_arp(const struct sf_interface *port, struct sf_arp arp, const uint8_t *target_mac)
{
    static const uint8_t everybody[SF_MAC_SIZE] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff};
    if (target_mac)
        memcpy(arp.target_mac, target_mac, SF_MAC_SIZE);
    sf_output_to(port, create(port, arp), target_mac ? target_mac : everybody);
}

/* For a neighbour in a network that only a virtual address has; otherwise NULL. */
static const struct sf_virtual_address *virtual_source(const struct sf_neighbor *neighbor)
{
    const struct sf_virtual_address *each;
    LIST_FOREACH(each, &neighbor->port->virtual_addresses, in_port)
        if (each->local.family == SF_IPV4 && each->network.length > 0 &&
            sf_prefix_contains(&each->network, &neighbor->address))
            break;
    return each && !sf_port_reaches(neighbor->port, &neighbor->address) ? each : NULL;
}

void sf_arp_solicit(const struct sf_vrf *vrf, const struct sf_neighbor *neighbor)
{
    /* With no IPv4 address at all, ask as a probe does: RFC 5227, 2.1.1. */
    static const struct sf_address nobody;
    const struct sf_interface *port = neighbor->port;
    const struct sf_virtual_address *virtual = virtual_source(neighbor);
    const struct sf_address *source =
        virtual ? &virtual->local : sf_source_address(vrf, port, &neighbor->address);
    /* The neighbour learns from the question, so it must show the virtual MAC: RFC 9568, 8.1.2. */
    const uint8_t *mac = virtual && sf_mac_bits(virtual->mac) ? virtual->mac : port->shared->mac;
    send_arp(
        port,
        message(SF_ARP_REQUEST, mac, (source ? source : &nobody)->bytes, neighbor->address.bytes),
        sf_neighbor_has_mac(neighbor) ? neighbor->mac : NULL);
}

void sf_arp_announce(const struct sf_interface *port, const struct sf_address *address)
{
    send_arp(port, message(SF_ARP_REQUEST, port->shared->mac, address->bytes, address->bytes),
             NULL);
}

/* A port answers for its own addresses, for loopbacks, and for one that it has to borrow. */
static bool answers_for(const struct sf_vrf *vrf, const struct sf_interface *port,
                        const struct sf_address *target, const struct sf_address *asker)
{
    if (sf_port_has_address(port, target) || sf_address_set_find(&vrf->rib->loopbacks, target))
        return true;
    const struct sf_address *spoken_from = sf_source_address(vrf, port, asker);
    return spoken_from && sf_address_equal(spoken_from, target);
}

bool sf_arp_receive(const struct sf_vrf *vrf, const struct sf_interface *port,
                    const struct rte_mbuf *packet, struct sf_sighting *sighting)
{
    const struct sf_arp *arp = sf_payload_of(packet);
    struct sf_address sender = sf_address_from(SF_IPV4, arp->sender);
    struct sf_address target = sf_address_from(SF_IPV4, arp->target);
    bool asks_for_us = arp->operation == SF_ARP_REQUEST && answers_for(vrf, port, &target, &sender);
    if (!asks_for_us) {
        sf_output_copy_to_twin(port, packet);
    } else {
        send_arp(port, message(SF_ARP_REPLY, port->shared->mac, arp->target, arp->sender),
                 arp->sender_mac);
        /* Linux must learn the asker's MAC address, but would answer the question too. */
        if (sf_interface_has_twin(port) && !sf_address_equal(&sender, &target) &&
            sf_address_is_unicast(&sender))
            sf_output_as_neighbor(
                port,
                create(port, message(SF_ARP_REQUEST, arp->sender_mac, arp->sender, arp->sender)),
                arp->sender_mac);
    }

    bool to_us_alone = !(sf_ethernet_of(packet)->destination[0] & 1);
    *sighting = (struct sf_sighting){.address = sender,
                                     .mac = arp->sender_mac,
                                     .asks_for_us = asks_for_us,
                                     .answers_us = arp->operation == SF_ARP_REPLY && to_us_alone,
                                     .overrides = true};
    return true;
}
