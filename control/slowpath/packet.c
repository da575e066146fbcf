#include "control/slowpath/packet.h"

#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <stdlib.h>

#include "dataplane/frame.h"
#include "dataplane/ipv4.h"

const struct sf_address sf_unspecified = {{0}, SF_IPV6};
const struct sf_address sf_all_nodes = {{0xff, 2, [15] = 1}, SF_IPV6};
const struct sf_address sf_all_routers = {{0xff, 2, [15] = 2}, SF_IPV6};

/* The Router Alert: an option (RFC 2113), or a hop-by-hop header with padding (RFC 2711). */
static const uint8_t alert4[4] = {IPOPT_RA, sizeof(alert4)};
static const uint8_t alert6[8] = {IPPROTO_ICMPV6, 0, IP6OPT_ROUTER_ALERT, 2, 0, 0, IP6OPT_PADN};

bool sf_is_valid_icmp(const struct sf_datagram *datagram)
{
    return sf_is_icmp(datagram) && sf_icmp_is_whole(datagram);
}

struct heap_buffer {
    struct rte_mbuf_ext_shared_info shared;
    uint8_t bytes[];
};

static void free_heap_buffer(void *bytes, void *buffer)
{
    (void)bytes;
    free(buffer);
}

/* Moves the frame, which may be empty, to a buffer with room for `size` bytes. */
static bool move_to_heap(struct rte_mbuf *packet, unsigned size)
{
    unsigned length = packet->pkt_len, room = RTE_PKTMBUF_HEADROOM + size + SF_READ_AHEAD;
    struct heap_buffer *buffer = room <= UINT16_MAX ? malloc(sizeof(*buffer) + room) : NULL;
    if (!buffer)
        return false;
    buffer->shared = (struct rte_mbuf_ext_shared_info){free_heap_buffer, buffer, 1};
    sf_frame_read(packet, buffer->bytes + RTE_PKTMBUF_HEADROOM);
    rte_pktmbuf_free(packet->next);
    packet->next = NULL;
    packet->nb_segs = 1;
    if (!RTE_MBUF_DIRECT(packet))
        rte_pktmbuf_detach(packet);
    rte_pktmbuf_attach_extbuf(packet, buffer->bytes, RTE_BAD_IOVA, room, &buffer->shared);
    packet->data_off = RTE_PKTMBUF_HEADROOM;
    packet->pkt_len = packet->data_len = length;
    return true;
}

bool sf_packet_linearize(struct rte_mbuf *packet)
{
    return packet->nb_segs == 1 || move_to_heap(packet, packet->pkt_len);
}

struct rte_mbuf *sf_frame_create(const struct sf_interface *port, rte_be16_t type, unsigned size)
{
    struct rte_mbuf *packet = rte_pktmbuf_alloc(sf_interface_pool(port));
    unsigned total = sizeof(struct sf_ethernet) + size;
    if (!packet || (total > rte_pktmbuf_tailroom(packet) && !move_to_heap(packet, total))) {
        rte_pktmbuf_free(packet);
        return NULL;
    }
    packet->pkt_len = packet->data_len = total;
    sf_ethernet_of(packet)->type = type;
    return packet;
}

static void write_ip_header(void *header, const struct sf_icmp_message *message, unsigned body_size)
{
    if (message->source->family == SF_IPV4) {
        static uint16_t next_id;
        unsigned options_size = message->is_membership * sizeof(alert4);
        memcpy((struct sf_ipv4 *)header + 1, alert4, options_size);
        *(struct sf_ipv4 *)header = (struct sf_ipv4){
            .version_and_length = SF_IPV4_PLAIN + options_size / 4,
            .service = message->traffic_class,
            .total_length = rte_cpu_to_be_16(sizeof(struct sf_ipv4) + options_size + body_size),
            .id = next_id++,
            .ttl = message->hop_limit,
            .protocol = message->is_membership ? IPPROTO_IGMP : IPPROTO_ICMP,
            .source = sf_load32(message->source->bytes),
            .destination = sf_load32(message->destination->bytes),
        };
        sf_ipv4_seal(header);
        return;
    }
    struct sf_ipv6 *ip = header;
    if (message->is_membership) {
        memcpy(ip + 1, alert6, sizeof(alert6));
        body_size += sizeof(alert6);
    }
    *ip = (struct sf_ipv6){.version_and_flow =
                               rte_cpu_to_be_32(6U << 28 | message->traffic_class << 20),
                           .payload_length = rte_cpu_to_be_16(body_size),
                           .next_header = message->is_membership ? IPPROTO_HOPOPTS : IPPROTO_ICMPV6,
                           .hop_limit = message->hop_limit};
    memcpy(ip->source, message->source->bytes, 16);
    memcpy(ip->destination, message->destination->bytes, 16);
}

struct rte_mbuf *sf_icmp_packet_create(const struct sf_interface *port,
                                       const struct sf_icmp_message *message)
{
    bool is_ipv4 = message->source->family == SF_IPV4;
    unsigned header_size = is_ipv4
                               ? sizeof(struct sf_ipv4) + message->is_membership * sizeof(alert4)
                               : sizeof(struct sf_ipv6) + message->is_membership * sizeof(alert6);
    unsigned body_size = SF_ICMP_HEADER_SIZE + message->data_size;
    struct rte_mbuf *packet =
        sf_frame_create(port, is_ipv4 ? SF_TYPE_IPV4 : SF_TYPE_IPV6, header_size + body_size);
    if (!packet)
        return NULL;
    write_ip_header(sf_payload_of(packet), message, body_size);

    uint8_t *body = (uint8_t *)sf_payload_of(packet) + header_size;
    memcpy(body, (uint8_t[]){message->type, message->code, 0, 0}, 4);
    memcpy(body + 4, &message->parameter, 4);
    memcpy(body + SF_ICMP_HEADER_SIZE, message->data, message->data_size);
    uint16_t checksum = ~sf_icmp_sum(message->source, message->destination, body, body_size);
    memcpy(body + 2, &checksum, sizeof(checksum));
    return packet;
}
