#include "control/selftest/frames.h"

#include <netinet/in.h>

#include <rte_ip.h>
#include <rte_udp.h>

#include "dataplane/ipv4.h"

#define DISCARD_PORT 9
#define FIRST_DYNAMIC_PORT 49152
#define HOSTS 254

static unsigned mark_offset(bool ipv6)
{
    return sizeof(struct sf_ethernet) + (ipv6 ? sizeof(struct sf_ipv6) : sizeof(struct sf_ipv4)) +
           sizeof(struct rte_udp_hdr);
}

static void write_ipv4(const struct sf_test_frame *frame, struct sf_ipv4 *ip, unsigned udp_size)
{
    *ip = (struct sf_ipv4){
        .version_and_length = SF_IPV4_PLAIN,
        .total_length = rte_cpu_to_be_16(sizeof(*ip) + udp_size),
        .fragment = SF_IPV4_DONT_FRAGMENT,
        .ttl = frame->ttl,
        .protocol = IPPROTO_UDP,
        .source = sf_load32((uint8_t[]){198, 51, 100, 1 + frame->flow % HOSTS}),
        .destination = sf_load32(frame->destination.bytes),
    };
    sf_ipv4_seal(ip);
}

/* RFC 8200, 8.1: UDP's checksum is not optional here. */
static void write_ipv6(const struct sf_test_frame *frame, struct sf_ipv6 *ip, unsigned udp_size)
{
    *ip = (struct sf_ipv6){
        .version_and_flow = RTE_BE32(6U << 28),
        .payload_length = rte_cpu_to_be_16(udp_size),
        .next_header = IPPROTO_UDP,
        .hop_limit = frame->ttl,
        .source = {0x20, 0x01, 0x0d, 0xb8, 0xff, 0xff, [15] = 1 + frame->flow % HOSTS},
    };
    memcpy(ip->destination, frame->destination.bytes, sizeof(ip->destination));

    uint8_t *addresses = (uint8_t *)ip + offsetof(struct sf_ipv6, source);
    uint32_t sum = rte_raw_cksum(addresses, 2 * sizeof(ip->source) + udp_size) +
                   ip->payload_length + RTE_BE16(IPPROTO_UDP);
    uint16_t checksum = ~rte_raw_cksum(&sum, sizeof(sum));
    checksum = checksum ? checksum : UINT16_MAX;
    memcpy((uint8_t *)(ip + 1) + offsetof(struct rte_udp_hdr, dgram_cksum), &checksum,
           sizeof(checksum));
}

unsigned sf_test_frame_write(const struct sf_test_frame *frame, uint8_t *bytes)
{
    bool ipv6 = frame->destination.family == SF_IPV6;
    unsigned mark_at = mark_offset(ipv6), udp_at = mark_at - sizeof(struct rte_udp_hdr);
    unsigned filler_at = mark_at + sizeof(struct sf_test_mark);
    unsigned size = RTE_MAX(frame->size, filler_at + 2);
    for (unsigned i = filler_at; i < size - 1; i++)
        bytes[i] = i + i / 256 + frame->number;
    bytes[size - 1] = frame->flow;
    *(struct sf_test_mark *)(bytes + mark_at) =
        (struct sf_test_mark){.batch = frame->batch, .number = frame->number};
    struct rte_udp_hdr udp = {.src_port = rte_cpu_to_be_16(FIRST_DYNAMIC_PORT + frame->flow),
                              .dst_port = RTE_BE16(DISCARD_PORT),
                              .dgram_len = rte_cpu_to_be_16(size - udp_at)};
    memcpy(bytes + udp_at, &udp, sizeof(udp));

    struct sf_ethernet *ethernet = (struct sf_ethernet *)bytes;
    memcpy(ethernet->destination, frame->to, SF_MAC_SIZE);
    memcpy(ethernet->source, frame->from, SF_MAC_SIZE);
    ethernet->type = ipv6 ? SF_TYPE_IPV6 : SF_TYPE_IPV4;
    if (ipv6)
        write_ipv6(frame, (struct sf_ipv6 *)(ethernet + 1), size - udp_at);
    else
        write_ipv4(frame, (struct sf_ipv4 *)(ethernet + 1), size - udp_at);
    return size;
}

struct sf_test_mark *sf_test_mark_of(const struct rte_mbuf *packet, uint32_t batch)
{
    if (packet->data_len < SF_SHORTEST_TEST_FRAME)
        return NULL;
    unsigned at =
        mark_offset(rte_pktmbuf_mtod(packet, const struct sf_ethernet *)->type == SF_TYPE_IPV6);
    struct sf_test_mark *mark = rte_pktmbuf_mtod_offset(packet, struct sf_test_mark *, at);
    return packet->data_len >= at + sizeof(*mark) && mark->batch == batch ? mark : NULL;
}
