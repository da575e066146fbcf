#include "control/router/inquiry.h"

#include "dataplane/ipv4.h"
#include "dataplane/pipeline.h"

#define TTL 64
#define BODY_SIZE 8

static_assert(SF_MADE_UP_FRAME_SIZE ==
              sizeof(struct sf_ethernet) + sizeof(struct sf_ipv6) + BODY_SIZE);

void sf_inquiry_begin(struct sf_inquiry *inquiry, bool repair_checksums)
{
    struct sf_burst *burst = &inquiry->burst;
    burst->is_replay = true;
    burst->device = NULL;
    burst->repair_checksums = repair_checksums;
    burst->count = 0;
}

void sf_inquiry_add(struct sf_inquiry *inquiry, unsigned ingress, const uint8_t *frame,
                    uint32_t captured, uint32_t length)
{
    struct sf_burst *burst = &inquiry->burst;
    struct sf_replay_buffer *buffer = &inquiry->buffers[burst->count];
    uint8_t *head = buffer->data + RTE_PKTMBUF_HEADROOM;
    captured = RTE_MIN(captured, (uint32_t)SF_REPLAY_HEAD_SIZE);
    memset(head, 0, SF_REPLAY_HEAD_SIZE); /* the stages read past a short frame's end */
    memcpy(head, frame, captured);
    buffer->mbuf = (struct rte_mbuf){.buf_addr = buffer->data,
                                     .buf_len = sizeof(buffer->data),
                                     .data_off = RTE_PKTMBUF_HEADROOM,
                                     .nb_segs = 1,
                                     .port = ingress,
                                     .pkt_len = RTE_MIN(length, (uint32_t)SF_NO_MTU),
                                     .data_len = captured};
    burst->packets[burst->count++] = &buffer->mbuf;
}

void sf_inquiry_run(struct sf_inquiry *inquiry, const struct sf_router *router)
{
    /* It writes nothing there for replayed packets. */
    sf_pipeline_run((struct sf_forwarding *)router->engine->forwarding, &inquiry->burst);
}

/* These two return where the body starts. */

static uint8_t *write_ipv4(const struct sf_flow *flow, struct sf_ipv4 *ip)
{
    *ip = (struct sf_ipv4){.version_and_length = SF_IPV4_PLAIN,
                           .total_length = RTE_BE16(sizeof(*ip) + BODY_SIZE),
                           .ttl = TTL,
                           .protocol = flow->protocol,
                           .source = sf_load32(flow->source.bytes),
                           .destination = sf_load32(flow->destination.bytes)};
    sf_ipv4_seal(ip);
    return (uint8_t *)(ip + 1);
}

static uint8_t *write_ipv6(const struct sf_flow *flow, struct sf_ipv6 *ip)
{
    *ip = (struct sf_ipv6){.version_and_flow = RTE_BE32(6 << 28),
                           .payload_length = RTE_BE16(BODY_SIZE),
                           .next_header = flow->protocol,
                           .hop_limit = TTL};
    memcpy(ip->source, flow->source.bytes, sizeof(ip->source));
    memcpy(ip->destination, flow->destination.bytes, sizeof(ip->destination));
    return (uint8_t *)(ip + 1);
}

unsigned sf_make_up_frame(const struct sf_flow *flow, uint8_t frame[SF_MADE_UP_FRAME_SIZE])
{
    bool is_ipv4 = flow->destination.family == SF_IPV4;
    struct sf_ethernet *ethernet = (struct sf_ethernet *)frame;
    *ethernet = (struct sf_ethernet){.type = is_ipv4 ? SF_TYPE_IPV4 : SF_TYPE_IPV6};
    void *ip = ethernet + 1;
    uint8_t *body = is_ipv4 ? write_ipv4(flow, ip) : write_ipv6(flow, ip);
    const rte_be16_t words[BODY_SIZE / 2] = {rte_cpu_to_be_16(flow->source_port),
                                             rte_cpu_to_be_16(flow->destination_port),
                                             RTE_BE16(BODY_SIZE)};
    memcpy(body, words, sizeof(words));
    return body + BODY_SIZE - frame;
}
