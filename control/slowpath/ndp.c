#include "control/slowpath/ndp.h"

#include <netinet/icmp6.h>

#include "control/router/addresses.h"
#include "control/slowpath/local.h"
#include "control/slowpath/output.h"
#include "control/slowpath/resolver.h"

#define ON_LINK_HOP_LIMIT 255 /* which proves that no router has passed the packet on */
#define OPTION_UNIT 8

static const struct sf_address unspecified = {{0}, SF_IPV6};
static const struct sf_address all_nodes = {{0xff, 2, [15] = 1}, SF_IPV6};

struct message {
    uint8_t type;
    uint32_t flags; /* as on the wire */
    struct sf_address target;
    const uint8_t *mac; /* from the link-layer address option, or NULL */
};

static uint8_t mac_option_of(uint8_t type)
{
    return type == ND_NEIGHBOR_SOLICIT ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR;
}

/* RFC 4291, 2.7.1. */
static struct sf_address solicited_node_of(const struct sf_address *address)
{
    const uint8_t *bytes = address->bytes;
    return (struct sf_address){{0xff, 2, [11] = 1, 0xff, bytes[13], bytes[14], bytes[15]}, SF_IPV6};
}

/* `mac` NULL sends to the multicast `destination`: RFC 2464, 7. */
static void send_message(const struct sf_interface *port, const struct message *message,
                         const struct sf_address *source, const struct sf_address *destination,
                         const uint8_t *mac)
{
    uint8_t data[16 + OPTION_UNIT] = {[16] = mac_option_of(message->type), 1};
    memcpy(data, message->target.bytes, 16);
    memcpy(data + 18, port->shared->mac, SF_MAC_SIZE);
    struct sf_icmp_message icmp = {source,         destination, ON_LINK_HOP_LIMIT, message->type, 0,
                                   message->flags, data,        sizeof(data)};
    uint8_t group[SF_MAC_SIZE] = {0x33, 0x33};
    memcpy(group + 2, destination->bytes + 12, 4);
    sf_output_to(port, sf_icmp_packet_create(port, &icmp), mac ? mac : group);
}

void sf_ndp_solicit(const struct sf_neighbor *neighbor)
{
    const struct sf_interface *port = neighbor->port;
    const struct sf_address *target = &neighbor->address;
    const struct sf_address *source = sf_source_address(port, target);
    struct sf_address group = solicited_node_of(target);
    bool known = sf_neighbor_has_mac(neighbor);
    send_message(port, &(struct message){.type = ND_NEIGHBOR_SOLICIT, .target = *target},
                 sf_port_has_address(port, source) ? source : &port->link_local,
                 known ? target : &group, known ? neighbor->mac : NULL);
}

/* The checks that 7.1.1 and 7.1.2 share. */
static bool parse(const struct sf_datagram *datagram, struct message *message)
{
    const uint8_t *body = datagram->body;
    if (!sf_is_valid_icmp(datagram) || datagram->hops_left != ON_LINK_HOP_LIMIT ||
        datagram->body_size < sizeof(struct nd_neighbor_solicit) || body[1] != 0)
        return false;
    *message =
        (struct message){body[0], sf_load32(body + 4), sf_address_from(SF_IPV6, body + 8), NULL};

    const uint8_t *end = body + datagram->body_size;
    for (const uint8_t *option = body + sizeof(struct nd_neighbor_solicit); option < end;
         option += option[1] * OPTION_UNIT) {
        if (end - option < OPTION_UNIT || option[1] == 0 || option[1] * OPTION_UNIT > end - option)
            return false;
        if (option[0] == mac_option_of(message->type) && option[1] == 1)
            message->mac = option + 2;
    }
    return sf_address_is_unicast(&message->target);
}

/* 7.2.3 and 7.2.4. */
static void answer(struct sf_slowpath *slowpath, struct sf_interface *port,
                   const struct sf_datagram *datagram, const struct message *question,
                   const uint8_t *asker)
{
    struct message reply = {ND_NEIGHBOR_ADVERT, ND_NA_FLAG_ROUTER | ND_NA_FLAG_OVERRIDE,
                            question->target, NULL};
    if (sf_address_equal(&datagram->source, &unspecified)) { /* a host wants our address */
        struct sf_address group = solicited_node_of(&question->target);
        if (!question->mac && sf_address_equal(&datagram->destination, &group))
            send_message(port, &reply, &reply.target, &all_nodes, NULL);
        return;
    }
    if (!sf_address_is_unicast(&datagram->source) || asker[0] & 1)
        return;
    reply.flags |= ND_NA_FLAG_SOLICITED;
    send_message(port, &reply, &reply.target, &datagram->source, asker);
    sf_resolver_learn(slowpath, port,
                      &(struct sf_sighting){datagram->source, question->mac, .asks_for_us = true,
                                            .overrides = true});
}

void sf_ndp_receive(struct sf_slowpath *slowpath, struct sf_interface *port,
                    struct rte_mbuf *packet)
{
    struct sf_datagram datagram = sf_packet_read(packet);
    struct message message;
    if (!parse(&datagram, &message))
        return;
    if (message.type == ND_NEIGHBOR_SOLICIT && sf_port_has_address(port, &message.target)) {
        answer(slowpath, port, &datagram, &message,
               message.mac ? message.mac : sf_ethernet_of(packet)->source);
        return;
    }

    sf_local_copy_to_twin(port, packet);
    bool solicited = message.flags & ND_NA_FLAG_SOLICITED;
    if (message.type == ND_NEIGHBOR_ADVERT && !(solicited && datagram.destination.bytes[0] == 0xff))
        sf_resolver_learn(slowpath, port,
                          &(struct sf_sighting){message.target, message.mac,
                                                .answers_us = solicited,
                                                .overrides = message.flags & ND_NA_FLAG_OVERRIDE});
}
