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

static struct sf_fate check_link(const struct sf_forwarding *forwarding,
                                 const struct sf_device *device, struct model_frame *frame)
{
    if (device)
        frame->ingress = device->untagged_port;
    if (frame->captured < LINK)
        return sf_drop(SF_TRUNCATED);
    for (unsigned i = 0; !device && i < SF_MAX_TAGS && has_whole_tag(frame, true); i++)
        pop_tag(frame);
    bool to_group = device && frame->bytes[0] & 1;
    if (device) {
        unsigned tag = frame->stripped ? frame->stripped_tag : 0;
        if (!frame->stripped && has_whole_tag(frame, false))
            tag = pop_tag(frame);
        if (tag % 4096 != 0 && !device->vlan_ports[tag % 4096])
            return sf_drop(SF_MARTIAN);
        if (tag % 4096 != 0)
            frame->ingress = device->vlan_ports[tag % 4096] - 1;
        if (device->stands_by && number_at(frame->bytes + 12) != 0x8809)
            return sf_drop(SF_MARTIAN);
        if (!to_group && memcmp(frame->bytes, device->mac, 6) != 0 &&
            !is_mastered(forwarding, frame))
            return sf_drop(SF_MARTIAN);
    }
    unsigned type = number_at(frame->bytes + 12);
    if (device && type == 0x0806)
        return sf_refer(SF_LOCAL, SF_ERRAND_NEIGHBOR);
    if (sf_is_tag(rte_cpu_to_be_16(type)) && frame->captured < LINK + 4)
        return sf_drop(SF_TRUNCATED);
    if (type != 0x0800 && type != 0x86dd)
        return sf_refer(SF_NOT_IP, device ? SF_ERRAND_LINK : SF_NO_ERRAND);
    return to_group ? sf_refer(SF_MULTICAST, SF_ERRAND_MULTICAST) : SF_GO_ON;
}

static struct sf_fate check_ipv4(struct model_frame *frame, bool repair)
{
    uint8_t *ip = frame->bytes + LINK;
    unsigned size = ip[0] % 16 * 4, length = number_at(ip + 2), sum = 0;
    if (frame->captured < LINK + 20)
        return sf_drop(SF_TRUNCATED);
    if (ip[0] / 16 != 4 || size < 20 || length < size)
        return sf_drop(SF_BAD_HEADER);
    if (frame->captured < LINK + size)
        return sf_drop(SF_TRUNCATED);
    for (unsigned i = 0; i < size; i += 2)
        sum += number_at(ip + i);
    if (sum % 0xffff != 0 && !repair)
        return sf_drop(SF_BAD_CHECKSUM);
    if (sum % 0xffff != 0)
        sf_ipv4_seal((void *)ip);
    if (LINK + length > frame->length)
        return sf_drop(SF_TRUNCATED);
    if (!sf_ipv4_options_are_well_formed((void *)ip))
        return sf_drop(SF_BAD_HEADER);
    if (ip[16] / 16 == 14 || sf_load32(ip + 16) == UINT32_MAX)
        return sf_refer(SF_MULTICAST, SF_ERRAND_MULTICAST);
    for (unsigned at = 12; at <= 16; at += 4)
        if (ip[at] == 0 || ip[at] == 127 || ip[at] >= 224)
            return sf_drop(SF_MARTIAN);
    return SF_GO_ON;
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

static struct sf_fate check_ipv6(const struct sf_forwarding *forwarding,
                                 const struct model_frame *frame, bool live)
{
    const uint8_t *ip = frame->bytes + LINK;
    struct in6_addr ends[2];
    memcpy(ends, ip + 8, sizeof(ends));
    if (frame->captured < LINK + 40)
        return sf_drop(SF_TRUNCATED);
    if (ip[0] / 16 != 6)
        return sf_drop(SF_BAD_HEADER);
    if (LINK + 40 + number_at(ip + 4) > frame->length)
        return sf_drop(SF_TRUNCATED);
    if (IN6_IS_ADDR_MULTICAST(&ends[1]))
        return sf_refer(SF_MULTICAST, SF_ERRAND_MULTICAST);
    for (unsigned i = 0; i < 2; i++)
        if (IN6_IS_ADDR_MULTICAST(&ends[i]) || IN6_IS_ADDR_UNSPECIFIED(&ends[i]) ||
            IN6_IS_ADDR_LOOPBACK(&ends[i]) || IN6_IS_ADDR_V4MAPPED(&ends[i]))
            return sf_drop(SF_MARTIAN);
    if (IN6_IS_ADDR_LINKLOCAL(&ends[1]))
        return live ? sf_refer(SF_LOCAL, SF_ERRAND_LOCAL) : sf_drop(SF_MARTIAN);
    if (IN6_IS_ADDR_LINKLOCAL(&ends[0]) &&
        sf_adjacency_action(look_up(forwarding, frame)) != SF_ACTION_LOCAL)
        return sf_drop(SF_MARTIAN);
    return SF_GO_ON;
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

static struct sf_fate forward(const struct sf_forwarding *forwarding, struct model_frame *frame,
                              sf_adjacency adjacency, bool live)
{
    uint8_t *ip = frame->bytes + LINK;
    bool ipv4 = ip[0] / 16 == 4;
    struct sf_fate fate = sf_send(sf_adjacency_port(adjacency));
    const struct sf_port *port = &forwarding->ports[fate.egress];
    if (!sf_port_is_up(port))
        return sf_refer(SF_NO_ROUTE, SF_ERRAND_UNREACHABLE);
    if (ip[ipv4 ? 8 : 7] <= 1)
        return sf_refer(SF_TTL_EXPIRED, SF_ERRAND_TIME_EXCEEDED);
    if (sf_ip_length(ip) > port->mtu) {
        if (!ipv4 || ip[6] & 0x40)
            return (struct sf_fate){SF_TOO_BIG, SF_ERRAND_TOO_BIG, fate.egress};
        fate.errand = SF_ERRAND_FRAGMENT;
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
        return (struct sf_fate){SF_NO_NEIGHBOR, SF_ERRAND_ASKED_ALREADY, fate.egress};

    ip[ipv4 ? 8 : 7]--;
    if (ipv4)
        sf_ipv4_seal((void *)ip);
    if (unresolved)
        return (struct sf_fate){SF_NO_NEIGHBOR, SF_ERRAND_RESOLVE, fate.egress};
    frame->exit = sf_flow_device(forwarding, port, ip, frame->captured - LINK)->slot;
    if (fate.errand == SF_NO_ERRAND || !live)
        address(frame, port, adjacency);
    return fate;
}

struct sf_fate model_handle(const struct sf_forwarding *forwarding, const struct sf_burst *burst,
                            struct model_frame *frame)
{
    struct sf_fate fate = check_link(forwarding, burst->device, frame);
    if (fate.verdict == SF_FORWARD)
        fate = number_at(frame->bytes + 12) == 0x0800
                   ? check_ipv4(frame, burst->repair_checksums)
                   : check_ipv6(forwarding, frame, burst->device);
    if (fate.verdict != SF_FORWARD)
        return fate;

    const uint8_t *ip = frame->bytes + LINK;
    sf_adjacency adjacency = look_up(forwarding, frame);
    if (sf_adjacency_action(adjacency) == SF_ACTION_BALANCE) {
        const struct sf_group *group = sf_adjacency_group(adjacency);
        adjacency = group->adjacencies[sf_flow_path(forwarding, group, ip, frame->captured - LINK)];
    }
    switch (sf_adjacency_action(adjacency)) {
    case SF_ACTION_UNREACHABLE:
        return sf_refer(SF_NO_ROUTE, SF_ERRAND_UNREACHABLE);
    case SF_ACTION_PROHIBIT:
        return sf_refer(SF_NO_ROUTE, SF_ERRAND_PROHIBITED);
    case SF_ACTION_BLACKHOLE:
        return sf_drop(SF_BLACKHOLE);
    case SF_ACTION_LOCAL:
        return sf_refer(SF_LOCAL, SF_ERRAND_LOCAL);
    case SF_ACTION_BROADCAST:
        return sf_drop(SF_MULTICAST);
    default:
        return forward(forwarding, frame, adjacency, burst->device);
    }
}
