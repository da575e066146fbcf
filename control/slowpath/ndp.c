#include "control/slowpath/ndp.h"

#include "control/router/addresses.h"
#include "control/router/source.h"
#include "control/slowpath/output.h"
#include "dataplane/discovery.h"

#define OPTION_UNIT 8
#define UNASKED_FLAGS (ND_NA_FLAG_ROUTER | ND_NA_FLAG_OVERRIDE)

struct message {
    uint8_t type;
    uint32_t flags; /* as on the wire */
    struct sf_address target;
    const uint8_t *mac; /* of the link-layer address option, or NULL */
};

static uint8_t mac_option_of(uint8_t type)
{
    return type == ND_NEIGHBOR_SOLICIT ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR;
}

static struct rte_mbuf *create(const struct sf_interface *port, struct message message,
                               const struct sf_address *source,
                               const struct sf_address *destination)
{
    uint8_t data[16 + OPTION_UNIT] = {[16] = mac_option_of(message.type), 1};
    memcpy(data, message.target.bytes, 16);
    memcpy(data + 18, message.mac, SF_MAC_SIZE);
    return sf_icmp_packet_create(port, &(struct sf_icmp_message){.source = source,
                                                                 .destination = destination,
                                                                 .hop_limit = SF_ON_LINK_HOP_LIMIT,
                                                                 .type = message.type,
                                                                 .parameter = message.flags,
                                                                 .data = data,
                                                                 .data_size = sizeof(data)});
}

static struct rte_mbuf *create_announcement(const struct sf_interface *port,
                                            const struct sf_address *address, const uint8_t *mac)
{
    return create(port, (struct message){ND_NEIGHBOR_ADVERT, UNASKED_FLAGS, *address, mac}, address,
                  &sf_all_nodes);
}

/* Neighbour discovery borrows no address. */
static const struct sf_address *source_on_link(const struct sf_vrf *vrf,
                                               const struct sf_interface *port,
                                               const struct sf_address *peer)
{
    const struct sf_address *source = sf_source_address(vrf, port, peer);
    return sf_port_has_address(port, source) ? source : &port->link_local;
}

void sf_ndp_solicit(const struct sf_vrf *vrf, const struct sf_neighbor *neighbor)
{
    const struct sf_interface *port = neighbor->port;
    const struct sf_address *target = &neighbor->address;
    const struct sf_address *source = source_on_link(vrf, port, target);
    struct message question = {ND_NEIGHBOR_SOLICIT, 0, *target, port->shared->mac};
    struct sf_address group = sf_solicited_node_of(target);
    if (sf_neighbor_has_mac(neighbor))
        sf_output_to(port, create(port, question, source, target), neighbor->mac);
    else
        sf_output_to_group(port, create(port, question, source, &group));
}

void sf_ndp_announce(const struct sf_interface *port, const struct sf_address *address)
{
    sf_output_to_group(port, create_announcement(port, address, port->shared->mac));
}

/* The checks of 7.1.1 and 7.1.2 that a worker has left to us. */
static bool parse(const struct sf_datagram *datagram, struct message *message)
{
    const uint8_t *body = datagram->body;
    if (!sf_is_valid_icmp(datagram))
        return false;
    *message = (struct message){body[0], sf_load32(body + 4), sf_ndp_target(datagram), NULL};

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

/* 7.2.3 and 7.2.4. Returns whether the asker has an address. */
static bool answer(const struct sf_vrf *vrf, const struct sf_interface *port,
                   const struct sf_datagram *datagram, const struct message *question,
                   const uint8_t *asker)
{
    const struct sf_address *target = &question->target;
    bool is_anycast = !sf_port_has_address(port, target);
    if (sf_address_equal(&datagram->source, &sf_unspecified)) { /* a host wants our address */
        struct sf_address group = sf_solicited_node_of(target);
        if (!is_anycast && !question->mac && sf_address_equal(&datagram->destination, &group))
            sf_ndp_announce(port, target);
        return false;
    }
    if (!sf_address_is_unicast(&datagram->source) || asker[0] & 1)
        return false;

    /* Of several routers' answers for an anycast address, the first is to stand: 7.2.7. */
    uint32_t flags = ND_NA_FLAG_SOLICITED | (is_anycast ? ND_NA_FLAG_ROUTER : UNASKED_FLAGS);
    struct message reply = {ND_NEIGHBOR_ADVERT, flags, *target, port->shared->mac};
    const struct sf_address *source =
        is_anycast ? source_on_link(vrf, port, &datagram->source) : target;
    sf_output_to(port, create(port, reply, source, &datagram->source), asker);

    /* Linux must learn the asker's MAC address, but would answer the question too. */
    if (question->mac && sf_interface_has_twin(port) &&
        !sf_port_has_address(port, &datagram->source))
        sf_output_as_neighbor(port, create_announcement(port, &datagram->source, asker), asker);
    return true;
}

bool sf_ndp_receive(const struct sf_vrf *vrf, const struct sf_interface *port,
                    const struct rte_mbuf *packet, struct sf_sighting *sighting)
{
    struct sf_datagram datagram = sf_packet_read(packet);
    struct message message;
    if (!parse(&datagram, &message)) {
        sf_count_refusal(port, SF_PUNT_INVALID);
        return false;
    }
    if (message.type == ND_NEIGHBOR_SOLICIT && (sf_port_has_address(port, &message.target) ||
                                                sf_port_has_anycast(port, &message.target))) {
        *sighting = (struct sf_sighting){datagram.source, message.mac, .asks_for_us = true,
                                         .overrides = true};
        return answer(vrf, port, &datagram, &message,
                      message.mac ? message.mac : sf_ethernet_of(packet)->source);
    }

    sf_output_copy_to_twin(port, packet);
    bool solicited = message.flags & ND_NA_FLAG_SOLICITED;
    *sighting = (struct sf_sighting){message.target, message.mac, .answers_us = solicited,
                                     .overrides = message.flags & ND_NA_FLAG_OVERRIDE};
    return message.type == ND_NEIGHBOR_ADVERT &&
           !(solicited && datagram.destination.bytes[0] == 0xff);
}
