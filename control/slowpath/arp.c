#include "control/slowpath/arp.h"

#include "control/router/addresses.h"
#include "control/slowpath/local.h"
#include "control/slowpath/output.h"
#include "control/slowpath/resolver.h"

#define REQUEST RTE_BE16(1)
#define REPLY RTE_BE16(2)

struct arp {
    uint8_t formats[6];
    rte_be16_t operation;
    uint8_t sender_mac[SF_MAC_SIZE], sender[4];
    uint8_t target_mac[SF_MAC_SIZE], target[4];
} SF_WIRE;

static const uint8_t ipv4_over_ethernet[6] = {0, 1, 8, 0, SF_MAC_SIZE, 4};

/* `target_mac` NULL sends to everybody. */
static void send_arp(const struct sf_interface *port, rte_be16_t operation, const uint8_t *sender,
                     const uint8_t *target, const uint8_t *target_mac)
{
    static const uint8_t everybody[SF_MAC_SIZE] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff};
    struct rte_mbuf *packet = sf_frame_create(port, SF_TYPE_ARP, sizeof(struct arp));
    if (!packet)
        return;
    struct arp *arp = sf_payload_of(packet);
    *arp = (struct arp){.operation = operation};
    memcpy(arp->formats, ipv4_over_ethernet, sizeof(arp->formats));
    memcpy(arp->sender_mac, port->shared->mac, SF_MAC_SIZE);
    memcpy(arp->sender, sender, sizeof(arp->sender));
    memcpy(arp->target, target, sizeof(arp->target));
    if (target_mac)
        memcpy(arp->target_mac, target_mac, SF_MAC_SIZE);
    sf_output_to(port, packet, target_mac ? target_mac : everybody);
}

void sf_arp_solicit(const struct sf_neighbor *neighbor)
{
    /* With no IPv4 address at all, ask as a probe does: RFC 5227, 2.1.1. */
    static const struct sf_address nobody;
    const struct sf_address *source = sf_source_address(neighbor->port, &neighbor->address);
    send_arp(neighbor->port, REQUEST, (source ? source : &nobody)->bytes, neighbor->address.bytes,
             sf_neighbor_has_mac(neighbor) ? neighbor->mac : NULL);
}

void sf_arp_receive(struct sf_slowpath *slowpath, struct sf_interface *port,
                    struct rte_mbuf *packet)
{
    const struct arp *arp = sf_payload_of(packet);
    if (sf_payload_readable(packet) < sizeof(*arp) ||
        memcmp(arp->formats, ipv4_over_ethernet, sizeof(arp->formats)) != 0 ||
        (arp->operation != REQUEST && arp->operation != REPLY) || arp->sender_mac[0] & 1)
        return;

    /* A port with no address of its own answers for the one that it borrows. */
    struct sf_address sender = sf_address_from(SF_IPV4, arp->sender);
    struct sf_address target = sf_address_from(SF_IPV4, arp->target);
    const struct sf_address *spoken_from = sf_source_address(port, &sender);
    bool asks_for_us =
        arp->operation == REQUEST && (sf_port_has_address(port, &target) ||
                                      (spoken_from && sf_address_equal(spoken_from, &target)));
    if (asks_for_us)
        send_arp(port, REPLY, arp->target, arp->sender, arp->sender_mac);
    else
        sf_local_copy_to_twin(port, packet);

    bool to_us_alone = !(sf_ethernet_of(packet)->destination[0] & 1);
    sf_resolver_learn(slowpath, port,
                      &(struct sf_sighting){.address = sender,
                                            .mac = arp->sender_mac,
                                            .asks_for_us = asks_for_us,
                                            .answers_us = arp->operation == REPLY && to_us_alone,
                                            .overrides = true});
}
