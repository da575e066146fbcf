#include "dataplane/flow.h"

#include <netinet/in.h>

#include "tables/random.h"

static uint64_t transport_of(const void *ip, unsigned readable, unsigned header_size,
                             unsigned protocol)
{
    bool has_ports = protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP;
    if (!has_ports || readable < header_size + 4 || sf_ip_length(ip) < header_size + 4)
        return protocol;
    return protocol | (uint64_t)sf_load32((const uint8_t *)ip + header_size) << 8;
}

uint64_t sf_flow_hash(const void *ip, unsigned readable)
{
    if (sf_ip_version(ip) == 4) {
        const struct sf_ipv4 *v4 = ip;
        uint64_t hash = sf_mix(v4->source | (uint64_t)v4->destination << 32);
        if (v4->fragment & (SF_IPV4_MORE_FRAGMENTS | SF_IPV4_OFFSET))
            return hash;
        return sf_mix(hash ^ transport_of(ip, readable, sf_ipv4_header_size(v4), v4->protocol));
    }

    const struct sf_ipv6 *v6 = ip;
    uint64_t hash = sf_mix(transport_of(ip, readable, sizeof(*v6), v6->next_header));
    for (unsigned i = 0; i < 16; i += 8)
        hash = sf_mix(sf_mix(hash ^ sf_load64(v6->source + i)) ^ sf_load64(v6->destination + i));
    return hash;
}

/* RFC 2992's hash-threshold method, over the paths whose bit is set. */
static int pick(const struct sf_group *group, uint64_t paths, uint32_t hash)
{
    uint64_t total = 0;
    for (unsigned i = 0; i < group->count; i++)
        total += (paths >> i & 1) * group->paths[i].weight;

    int64_t point = (int64_t)(hash * total >> 32);
    for (unsigned i = 0; i < group->count; i++) {
        point -= (int64_t)(paths >> i & 1) * group->paths[i].weight;
        if (point < 0)
            return (int)i;
    }
    return -1;
}

static bool is_up(const struct sf_forwarding *forwarding, const struct sf_group_path *path)
{
    sf_adjacency adjacency = sf_adjacency_read(&path->adjacency);
    return sf_port_is_up(&forwarding->ports[sf_adjacency_port(adjacency)]);
}

int sf_flow_path(const struct sf_forwarding *forwarding, const struct sf_group *group,
                 uint64_t flow)
{
    uint64_t hash = sf_mix(flow ^ group->salt);
    int first_choice = pick(group, UINT64_MAX, (uint32_t)hash);
    if (first_choice >= 0 && is_up(forwarding, &group->paths[first_choice]))
        return first_choice;

    uint64_t living = 0;
    for (unsigned i = 0; i < group->count; i++)
        living |= (uint64_t)is_up(forwarding, &group->paths[i]) << i;
    return pick(group, living, hash >> 32);
}
