#include "control/sflow/encoding.h"

#include <rte_ether.h>

#define POOL_LIFETIME_US 900 /* just under the time between two of the agent's steps */
#define VERSION 5
#define UNKNOWN_COUNT UINT32_MAX

enum {
    FLOW_SAMPLE = 1,
    COUNTER_SAMPLE = 2
};
enum {
    SAMPLED_HEADER = 1,
    EXTENDED_SWITCH = 1001,
    EXTENDED_ROUTER = 1002
};
enum {
    INTERFACE_COUNTERS = 1,
    PORT_NAME = 1005
};
enum {
    ADDRESS_IPV4 = 1,
    ADDRESS_IPV6 = 2
};
enum {
    PROTOCOL_ETHERNET = 1
};
enum {
    TYPE_ETHERNET = 6,
    TYPE_VLAN = 135,
    TYPE_BOND = 161
}; /* IANAifType */
enum {
    DUPLEX_UNKNOWN,
    FULL_DUPLEX,
    HALF_DUPLEX
};

enum {
    ADMIN_UP = 1,
    LINK_UP = 2
};

/* In place of an output port. */
#define THE_ROUTER_ITSELF 0x3fffffffU
#define DISCARDED 0x40000000U /* with one of the codes below */
#define SEVERAL_PORTS 0x80000000U

enum {
    NET_UNREACHABLE = 0, /* those under 256 are ICMP's */
    HOST_UNREACHABLE = 1,
    PROHIBITED = 13,
    UNKNOWN_CAUSE = 256,
    TTL_EXCEEDED = 257,
    FILTERED = 258,
    NO_BUFFER_SPACE = 259,
    TOO_BIG = 262,
    BLACKHOLE_ROUTE = 269,
};

static void put_bytes(struct sf_sflow_record *record, const void *bytes, size_t size)
{
    memcpy(record->bytes + record->size, bytes, size);
    record->size += RTE_ALIGN_CEIL(size, sizeof(uint32_t)); /* the record began as zeros */
}

static void put32(struct sf_sflow_record *record, uint32_t value)
{
    put_bytes(record, &(rte_be32_t){rte_cpu_to_be_32(value)}, sizeof(value));
}

static void put64(struct sf_sflow_record *record, uint64_t value)
{
    put_bytes(record, &(rte_be64_t){rte_cpu_to_be_64(value)}, sizeof(value));
}

static void put_opaque(struct sf_sflow_record *record, const void *bytes, size_t size)
{
    put32(record, size);
    put_bytes(record, bytes, size);
}

static void put_address(struct sf_sflow_record *record, unsigned family, const uint8_t *bytes)
{
    put32(record, family == SF_IPV4 ? ADDRESS_IPV4 : ADDRESS_IPV6);
    put_bytes(record, bytes, sf_family_bits(family) / 8);
}

/* Returns where its content starts, for end_structure. */
static size_t begin_structure(struct sf_sflow_record *record, uint32_t format)
{
    put32(record, format);
    put32(record, 0);
    return record->size;
}

static void end_structure(struct sf_sflow_record *record, size_t start)
{
    rte_be32_t length = rte_cpu_to_be_32(record->size - start);
    memcpy(record->bytes + start - sizeof(length), &length, sizeof(length));
}

/* 0 if such a packet goes on to its egress port. One that waits for a neighbour usually does. */
static uint32_t fate_of(enum sf_reason reason)
{
    switch (reason) {
    case SF_REASON_NO_NEIGHBOR:
        return 0;
    case SF_REASON_PROHIBITED:
        return DISCARDED | PROHIBITED;
    case SF_REASON_MULTICAST_TTL:
        return DISCARDED | TTL_EXCEEDED;
    case SF_REASON_WRONG_IIF:
    case SF_REASON_RPF:
        return DISCARDED | FILTERED;
    default:
        break;
    }
    switch (sf_reasons[reason].verdict) {
    case SF_FORWARD:
        return 0;
    case SF_NO_ROUTE:
        return DISCARDED | NET_UNREACHABLE;
    case SF_NO_NEIGHBOR:
        return DISCARDED | HOST_UNREACHABLE;
    case SF_BLACKHOLE:
        return DISCARDED | BLACKHOLE_ROUTE;
    case SF_TTL_EXPIRED:
        return DISCARDED | TTL_EXCEEDED;
    case SF_TOO_BIG:
        return DISCARDED | TOO_BIG;
    case SF_TX_FULL:
        return DISCARDED | NO_BUFFER_SPACE;
    default:
        return sf_reasons[reason].punt_class == SF_NOT_PUNTED ? DISCARDED | UNKNOWN_CAUSE
                                                              : THE_ROUTER_ITSELF;
    }
}

static bool is_multicast(const struct sf_story *story)
{
    return story->sample->frame[0] & RTE_ETHER_GROUP_ADDR;
}

/* 0 is for a port that is not known. */
static uint32_t output_of(const struct sf_story *story)
{
    uint32_t fate = fate_of(story->sample->reason);
    if (fate)
        return fate;
    if (is_multicast(story))
        return SEVERAL_PORTS;
    return story->egress ? story->egress->ifindex : 0;
}

static void put_frame(struct sf_sflow_record *record, const struct sf_sample *sample)
{
    size_t start = begin_structure(record, SAMPLED_HEADER);
    put32(record, PROTOCOL_ETHERNET);
    put32(record, sample->length + RTE_ETHER_CRC_LEN);
    put32(record, RTE_ETHER_CRC_LEN); /* stripped */
    put_opaque(record, sample->frame, RTE_MIN(sample->captured, SF_SFLOW_HEADER_BYTES));
    end_structure(record, start);
}

static void put_vlans(struct sf_sflow_record *record, const struct sf_story *story)
{
    size_t start = begin_structure(record, EXTENDED_SWITCH);
    put32(record, story->vlan);
    put32(record, UNKNOWN_COUNT); /* its priority */
    put32(record, story->egress ? story->egress->shared->vlan : 0);
    put32(record, UNKNOWN_COUNT);
    end_structure(record, start);
}

static void put_route(struct sf_sflow_record *record, const struct sf_router *router,
                      const struct sf_story *story)
{
    struct sf_match back =
        sf_router_match(router, sf_vrf_of(router, story->ingress), &story->datagram.source);
    size_t start = begin_structure(record, EXTENDED_ROUTER);
    put_address(record, (story->next_hop.family ? story->next_hop : story->datagram.source).family,
                story->next_hop.bytes);
    put32(record, back.prefix.length);
    put32(record, story->match.prefix.length);
    end_structure(record, start);
}

/* Each look at a port's counters costs its workers several cache misses. */
static uint32_t pool_of(const struct sf_interface *port, struct sf_sflow_source *source)
{
    const unsigned long now_us = sf_now_us();
    if (now_us - source->pool_us >= POOL_LIFETIME_US) {
        struct sf_port_totals totals = sf_interface_totals(port);
        source->pool = sf_totals_received(&totals);
        source->pool_us = now_us;
    }
    return source->pool;
}

struct sf_sflow_record sf_sflow_packet_sample(const struct sf_router *router,
                                              const struct sf_story *story,
                                              struct sf_sflow_source *source, uint32_t rate)
{
    bool has_vlans = story->vlan || (story->egress && story->egress->shared->vlan);
    bool has_route = story->match.route != NULL;

    struct sf_sflow_record record = {};
    size_t start = begin_structure(&record, FLOW_SAMPLE);
    put32(&record, ++source->packet_sequence);
    put32(&record, story->ingress->ifindex); /* the source, of class 0 */
    put32(&record, rate);
    put32(&record, pool_of(story->ingress, source));
    put32(&record, source->drops);
    put32(&record, story->ingress->ifindex);
    put32(&record, output_of(story));
    put32(&record, 1 + has_vlans + has_route);
    put_frame(&record, story->sample);
    if (has_vlans)
        put_vlans(&record, story);
    if (has_route)
        put_route(&record, router, story);
    end_structure(&record, start);
    return record;
}

static uint32_t type_of(const struct sf_interface *port)
{
    if (port->parent)
        return TYPE_VLAN;
    return port->lower && port->lower->bond ? TYPE_BOND : TYPE_ETHERNET;
}

/* Unicast is not counted apart, so it stands for all packets. */
static void put_traffic(struct sf_sflow_record *record, uint64_t bytes, uint64_t packets,
                        uint64_t discards, uint64_t errors)
{
    put64(record, bytes);
    put32(record, packets);
    put32(record, UNKNOWN_COUNT); /* multicast */
    put32(record, UNKNOWN_COUNT); /* broadcast */
    put32(record, discards);
    put32(record, errors);
}

static void put_counters(struct sf_sflow_record *record, const struct sf_interface *port)
{
    struct sf_port_totals totals = sf_interface_totals(port);
    struct sf_device_stats device =
        port->lower ? sf_lower_stats(port->lower) : (struct sf_device_stats){};
    uint64_t malformed = 0, discarded = 0, not_sent = 0;
    for (unsigned reason = 0; reason < SF_REASON_COUNT; reason++) {
        enum sf_verdict verdict = sf_reasons[reason].verdict;
        if (verdict == SF_BAD_HEADER || verdict == SF_BAD_CHECKSUM || verdict == SF_TRUNCATED)
            malformed += totals.reasons[reason];
        else if (fate_of(reason) & DISCARDED && verdict != SF_TX_FULL)
            discarded += totals.reasons[reason];
    }
    for (unsigned i = 0; i < RTE_DIM(totals.tx_dropped); i++)
        not_sent += totals.tx_dropped[i];

    struct sf_link_speed speed = sf_interface_speed(port);
    size_t start = begin_structure(record, INTERFACE_COUNTERS);
    put32(record, port->ifindex);
    put32(record, type_of(port));
    put64(record, speed.mbps * UINT64_C(1'000'000));
    put32(record, !speed.mbps ? DUPLEX_UNKNOWN : speed.is_half_duplex ? HALF_DUPLEX : FULL_DUPLEX);
    put32(record,
          (port->request.down ? 0 : ADMIN_UP) | (sf_port_is_up(port->shared) ? LINK_UP : 0));
    put_traffic(record, totals.rx_bytes, sf_totals_received(&totals), discarded + device.missed,
                malformed + device.receive_errors);
    put32(record, UNKNOWN_COUNT); /* unknown protocols */
    put_traffic(record, totals.tx_bytes, totals.tx_packets, not_sent, device.send_errors);
    put32(record, false); /* promiscuous */
    end_structure(record, start);
}

struct sf_sflow_record sf_sflow_counter_sample(const struct sf_interface *port,
                                               struct sf_sflow_source *source)
{
    struct sf_sflow_record record = {};
    size_t start = begin_structure(&record, COUNTER_SAMPLE);
    put32(&record, ++source->counter_sequence);
    put32(&record, port->ifindex);
    put32(&record, 2); /* structures */
    put_counters(&record, port);
    size_t name_start = begin_structure(&record, PORT_NAME);
    put_opaque(&record, port->request.name, strlen(port->request.name));
    end_structure(&record, name_start);
    end_structure(&record, start);
    return record;
}

struct sf_sflow_record sf_sflow_header(const struct sf_address *agent, uint32_t sequence,
                                       uint32_t uptime_ms, unsigned sample_count)
{
    struct sf_sflow_record record = {};
    put32(&record, VERSION);
    put_address(&record, agent->family, agent->bytes);
    put32(&record, 0); /* the sub-agent */
    put32(&record, sequence);
    put32(&record, uptime_ms);
    put32(&record, sample_count);
    return record;
}
