#include "dataplane/tests/model.h"

#include <netinet/in.h>

#include "dataplane/flow.h"
#include "dataplane/group.h"
#include "dataplane/ipv4.h"

#define LINK 14

static unsigned number_at(const uint8_t *bytes)
{
    return bytes[0] << 8 | bytes[1];
}

static bool has_whole_tag(const struct model_frame *frame, bool any_kind)
{
    unsigned type = number_at(frame->bytes + 12);
    return frame->captured >= LINK + 4 &&
           (type == 0x8100 || (any_kind && (type == 0x88a8 || type == 0x9100)));
}

static unsigned pop_tag(struct model_frame *frame)
{
    unsigned tag = number_at(frame->bytes + LINK);
    memmove(frame->bytes + 12, frame->bytes + 16, MODEL_ROOM - 16);
    frame->captured -= 4;
    frame->length -= 4;
    return tag;
}

static bool is_mastered(const struct sf_forwarding *forwarding, const struct model_frame *frame)
{
    const uint8_t *mac = frame->bytes;
    if (memcmp(mac, "\0\0\x5e\0\1", 5) != 0 && memcmp(mac, "\0\0\x5e\0\2", 5) != 0)
        return false;
    unsigned bit = frame->ingress * SF_VIRTUAL_ROUTERS + number_at(mac + 4) - 256;
    return forwarding->virtual_routers[bit / 32] >> bit % 32 & 1;
}

static enum sf_reason check_link(const struct sf_forwarding *forwarding,
                                 const struct sf_device *device, struct model_frame *frame)
{
    if (device)
        frame->ingress = device->untagged_port;
    if (frame->captured < LINK)
        return SF_REASON_TRUNCATED_FRAME;
    for (unsigned i = 0; !device && i < SF_MAX_TAGS && has_whole_tag(frame, true); i++)
        pop_tag(frame);
    bool to_group = device && frame->bytes[0] & 1;
    if (device) {
        unsigned tag = frame->stripped ? frame->stripped_tag : 0;
        if (!frame->stripped && has_whole_tag(frame, false))
            tag = pop_tag(frame);
        if (tag % 4096 != 0 && !device->vlan_ports[tag % 4096])
            return SF_REASON_UNKNOWN_VLAN;
        if (tag % 4096 != 0)
            frame->ingress = device->vlan_ports[tag % 4096] - 1;
        if (device->stands_by && number_at(frame->bytes + 12) != 0x8809)
            return SF_REASON_BOND_BACKUP;
        if (!to_group && memcmp(frame->bytes, device->mac, 6) != 0 &&
            !is_mastered(forwarding, frame))
            return SF_REASON_OTHER_HOST;
    }
    unsigned type = number_at(frame->bytes + 12);
    if (device && type == 0x0806)
        return SF_REASON_ARP;
    if (sf_is_tag(rte_cpu_to_be_16(type)) && frame->captured < LINK + 4)
        return SF_REASON_TRUNCATED_FRAME;
    if (type != 0x0800 && type != 0x86dd)
        return SF_REASON_NOT_IP;
    return to_group ? SF_REASON_LINK_MULTICAST : SF_REASON_FORWARD;
}

static enum sf_reason check_ipv4(struct model_frame *frame, bool repair)
{
    uint8_t *ip = frame->bytes + LINK;
    unsigned size = ip[0] % 16 * 4, length = number_at(ip + 2), sum = 0;
    if (frame->captured < LINK + 20)
        return SF_REASON_TRUNCATED_HEADER;
    if (ip[0] / 16 != 4)
        return SF_REASON_BAD_VERSION;
    if (size < 20)
        return SF_REASON_BAD_HEADER_LENGTH;
    if (length < size)
        return SF_REASON_BAD_TOTAL_LENGTH;
    if (frame->captured < LINK + size)
        return SF_REASON_TRUNCATED_HEADER;
    for (unsigned i = 0; i < size; i += 2)
        sum += number_at(ip + i);
    if (sum % 0xffff != 0 && !repair)
        return SF_REASON_BAD_CHECKSUM;
    if (sum % 0xffff != 0)
        sf_ipv4_seal((void *)ip);
    if (LINK + length > frame->length)
        return SF_REASON_TRUNCATED_PAYLOAD;
    if (!sf_ipv4_options_are_well_formed((void *)ip))
        return SF_REASON_BAD_OPTIONS;
    if (ip[16] / 16 == 14 || sf_load32(ip + 16) == UINT32_MAX)
        return SF_REASON_IP_MULTICAST;
    for (unsigned at = 12; at <= 16; at += 4)
        if (ip[at] == 0 || ip[at] == 127 || ip[at] >= 224)
            return at == 12 ? SF_REASON_MARTIAN_SOURCE : SF_REASON_MARTIAN_DESTINATION;
    return SF_REASON_FORWARD;
}

static sf_adjacency look_up(const struct sf_forwarding *forwarding, const struct model_frame *frame)
{
    const struct sf_fib *fib = forwarding->fibs[forwarding->port_vrfs[frame->ingress]];
    const uint8_t *ip = frame->bytes + LINK;
    uint16_t hop;
    uint32_t destination = rte_be_to_cpu_32(sf_load32(ip + 16));
    if (ip[0] / 16 == 4)
        sf_fib_lookup4(fib, &destination, &hop, 1);
    else
        sf_fib_lookup6(fib, ip + 24, &hop, 1);
    return forwarding->hops[hop];
}

static enum sf_reason check_ipv6(const struct sf_forwarding *forwarding,
                                 const struct model_frame *frame, bool live)
{
    const uint8_t *ip = frame->bytes + LINK;
    struct in6_addr ends[2];
    memcpy(ends, ip + 8, sizeof(ends));
    if (frame->captured < LINK + 40)
        return SF_REASON_TRUNCATED_HEADER;
    if (ip[0] / 16 != 6)
        return SF_REASON_BAD_VERSION;
    if (LINK + 40 + number_at(ip + 4) > frame->length)
        return SF_REASON_TRUNCATED_PAYLOAD;
    if (IN6_IS_ADDR_MULTICAST(&ends[1]))
        return SF_REASON_IP_MULTICAST;
    for (unsigned i = 0; i < 2; i++)
        if (IN6_IS_ADDR_MULTICAST(&ends[i]) || IN6_IS_ADDR_UNSPECIFIED(&ends[i]) ||
            IN6_IS_ADDR_LOOPBACK(&ends[i]) || IN6_IS_ADDR_V4MAPPED(&ends[i]))
            return i == 0 ? SF_REASON_MARTIAN_SOURCE : SF_REASON_MARTIAN_DESTINATION;
    if (IN6_IS_ADDR_LINKLOCAL(&ends[1]))
        return live ? SF_REASON_LOCAL : SF_REASON_LINK_LOCAL_DESTINATION;
    if (IN6_IS_ADDR_LINKLOCAL(&ends[0]) &&
        sf_adjacency_action(look_up(forwarding, frame)) != SF_ACTION_LOCAL)
        return SF_REASON_LINK_LOCAL_SOURCE;
    return SF_REASON_FORWARD;
}

static void address(struct model_frame *frame, const struct sf_port *port, sf_adjacency adjacency)
{
    memcpy(frame->bytes, &adjacency, 6);
    memcpy(frame->bytes + 6, port->mac, 6);
    if (!port->vlan)
        return;
    memmove(frame->bytes + 16, frame->bytes + 12, MODEL_ROOM - 16);
    memcpy(frame->bytes + 12, (uint8_t[]){0x81, 0, port->vlan >> 8, port->vlan}, 4);
    frame->captured += 4;
    frame->length += 4;
}

static struct sf_outcome unsent(enum sf_reason reason)
{
    return (struct sf_outcome){.reason = reason};
}

static struct sf_outcome forward(const struct sf_forwarding *forwarding, struct model_frame *frame,
                                 sf_adjacency adjacency, bool live)
{
    uint8_t *ip = frame->bytes + LINK;
    bool ipv4 = ip[0] / 16 == 4;
    struct sf_outcome outcome = {SF_REASON_FORWARD, sf_adjacency_port(adjacency)};
    const struct sf_port *port = &forwarding->ports[outcome.egress];
    if (!sf_port_is_up(port))
        return unsent(SF_REASON_EGRESS_DOWN);
    if (ip[ipv4 ? 8 : 7] <= 1)
        return unsent(SF_REASON_TTL_EXPIRED);
    if (sf_ip_length(ip) > port->mtu) {
        if (!ipv4 || ip[6] & 0x40)
            return (struct sf_outcome){SF_REASON_TOO_BIG, outcome.egress};
        outcome.reason = SF_REASON_FRAGMENT;
    } else if (frame->length - LINK > port->mtu) {
        frame->length = LINK + sf_ip_length(ip);
        frame->captured = RTE_MIN(frame->captured, frame->length);
    }

    if (sf_adjacency_action(adjacency) == SF_ACTION_ON_LINK) {
        uint32_t slot = sf_cuckoo_get(port->neighbors[!ipv4], ip + (ipv4 ? 16 : 24));
        adjacency =
            slot == SF_NO_VALUE ? port->unknown_neighbor : forwarding->neighbors[slot].adjacency;
    }
    bool unresolved = sf_adjacency_action(adjacency) == SF_ACTION_RESOLVE;
    if (unresolved && adjacency & SF_ASKED_ALREADY)
        return (struct sf_outcome){SF_REASON_NEIGHBOR_QUEUE_FULL, outcome.egress};

    ip[ipv4 ? 8 : 7]--;
    if (ipv4)
        sf_ipv4_seal((void *)ip);
    if (unresolved)
        return (struct sf_outcome){SF_REASON_NO_NEIGHBOR, outcome.egress};
    frame->exit = sf_flow_device(forwarding, port, ip, frame->captured - LINK)->slot;
    if (outcome.reason == SF_REASON_FORWARD || !live)
        address(frame, port, adjacency);
    return outcome;
}

struct sf_outcome model_handle(const struct sf_forwarding *forwarding, const struct sf_burst *burst,
                               struct model_frame *frame)
{
    enum sf_reason reason = check_link(forwarding, burst->is_replay ? NULL : burst->device, frame);
    if (reason == SF_REASON_FORWARD)
        reason = number_at(frame->bytes + 12) == 0x0800
                     ? check_ipv4(frame, burst->repair_checksums)
                     : check_ipv6(forwarding, frame, !burst->is_replay);
    if (reason != SF_REASON_FORWARD)
        return unsent(reason);

    const uint8_t *ip = frame->bytes + LINK;
    sf_adjacency adjacency = look_up(forwarding, frame);
    for (unsigned at = 12; at <= 16 && ip[0] / 16 == 4; at += 4)
        if (ip[at] == 169 && ip[at + 1] == 254 && sf_adjacency_action(adjacency) != SF_ACTION_LOCAL)
            return unsent(at == 12 ? SF_REASON_LINK_LOCAL_SOURCE
                                   : SF_REASON_LINK_LOCAL_DESTINATION);
    if (sf_adjacency_action(adjacency) == SF_ACTION_BALANCE) {
        const struct sf_group *group = sf_adjacency_group(adjacency);
        adjacency = group->adjacencies[sf_flow_path(forwarding, group, ip, frame->captured - LINK)];
    }
    switch (sf_adjacency_action(adjacency)) {
    case SF_ACTION_UNREACHABLE:
        return unsent(SF_REASON_NO_ROUTE);
    case SF_ACTION_PROHIBIT:
        return unsent(SF_REASON_PROHIBITED);
    case SF_ACTION_BLACKHOLE:
        return unsent(SF_REASON_BLACKHOLE);
    case SF_ACTION_LOCAL:
        return unsent(SF_REASON_LOCAL);
    case SF_ACTION_BROADCAST:
        return unsent(SF_REASON_DIRECTED_BROADCAST);
    default:
        return forward(forwarding, frame, adjacency, !burst->is_replay);
    }
}
