#include "dataplane/egress.h"

#include "dataplane/flow.h"

static sf_adjacency choose_path(const struct sf_forwarding *forwarding,
                                const struct rte_mbuf *packet, const struct sf_group *group)
{
    uint64_t flow = sf_flow_hash(sf_payload_of(packet), sf_payload_readable(packet));
    int path = sf_flow_path(forwarding, group, flow);
    return path < 0 ? sf_adjacency_make(SF_ACTION_UNREACHABLE, 0, 0)
                    : sf_adjacency_read(&group->paths[path].adjacency);
}

static sf_adjacency find_neighbor(struct sf_forwarding *forwarding, const struct sf_port *port,
                                  const uint8_t *ip, enum sf_family family, bool live)
{
    /* Acquire, pairing with the release that gives a port its first neighbour. */
    const struct sf_cuckoo *table = atomic_load_explicit(&port->neighbors, memory_order_acquire);
    if (!table)
        return port->unknown_neighbor;

    uint8_t key[16];
    size_t destination = family == SF_IPV4 ? offsetof(struct sf_ipv4, destination)
                                           : offsetof(struct sf_ipv6, destination);
    sf_neighbor_key(family, ip + destination, key);
    uint32_t index = sf_cuckoo_get(table, key);
    if (index == SF_NO_VALUE)
        return port->unknown_neighbor;

    /* Relaxed: a hint that orders nothing. Reading first keeps the cache line shared. */
    struct sf_neighbor_slot *neighbor = &forwarding->neighbors[index];
    if (live && !atomic_load_explicit(&neighbor->used, memory_order_relaxed))
        atomic_store_explicit(&neighbor->used, true, memory_order_relaxed);
    return sf_adjacency_read(&neighbor->adjacency);
}

static struct sf_fate check_action(enum sf_action action)
{
    switch (action) {
    case SF_ACTION_UNREACHABLE:
        return sf_refer(SF_NO_ROUTE, SF_ERRAND_UNREACHABLE);
    case SF_ACTION_PROHIBIT:
        return sf_refer(SF_NO_ROUTE, SF_ERRAND_PROHIBITED);
    case SF_ACTION_BLACKHOLE:
        return sf_drop(SF_BLACKHOLE);
    case SF_ACTION_LOCAL:
        return sf_refer(SF_LOCAL, SF_ERRAND_LOCAL);
    case SF_ACTION_BROADCAST: /* RFC 2644 */
        return sf_drop(SF_MULTICAST);
    default:
        return SF_GO_ON;
    }
}

static struct sf_fate check_size(struct rte_mbuf *packet, enum sf_family family, unsigned mtu)
{
    if (sf_payload_length(packet) <= mtu)
        return SF_GO_ON;

    const void *ip = sf_payload_of(packet);
    if (sf_ip_length(ip) <= mtu) { /* only the link's padding or trailer is in the way */
        packet->pkt_len = sizeof(struct sf_ethernet) + sf_ip_length(ip);
        packet->data_len = RTE_MIN(packet->data_len, packet->pkt_len);
        return SF_GO_ON;
    }
    /* RFC 1812, 5.2.6; RFC 8200, 5. */
    if (family == SF_IPV4 && !(((const struct sf_ipv4 *)ip)->fragment & SF_IPV4_DONT_FRAGMENT))
        return sf_refer(SF_FORWARD, SF_ERRAND_FRAGMENT);
    return sf_refer(SF_TOO_BIG, SF_ERRAND_TOO_BIG);
}

struct sf_fate sf_egress_fully(struct sf_forwarding *forwarding, struct rte_mbuf *packet,
                               enum sf_family family, sf_adjacency adjacency, bool live)
{
    if (sf_adjacency_action(adjacency) == SF_ACTION_BALANCE)
        adjacency = choose_path(forwarding, packet, sf_adjacency_group(adjacency));
    struct sf_fate fate = check_action(sf_adjacency_action(adjacency));
    if (fate.verdict != SF_FORWARD)
        return fate;

    const struct sf_port *port = &forwarding->ports[sf_adjacency_port(adjacency)];
    void *ip = sf_payload_of(packet);
    if (!sf_port_is_up(port))
        return sf_refer(SF_NO_ROUTE, SF_ERRAND_UNREACHABLE);
    if (sf_hops_left(ip, family) <= 1) /* RFC 1812, 5.3.1; RFC 8200, 3 */
        return sf_refer(SF_TTL_EXPIRED, SF_ERRAND_TIME_EXCEEDED);

    fate = check_size(packet, family, port->mtu);
    fate.egress = sf_adjacency_port(adjacency);
    if (fate.verdict != SF_FORWARD)
        return fate;

    sf_spend_hop(ip, family);
    if (sf_adjacency_action(adjacency) == SF_ACTION_ON_LINK)
        adjacency = find_neighbor(forwarding, port, ip, family, live);
    if (sf_adjacency_action(adjacency) == SF_ACTION_RESOLVE)
        return sf_refer(SF_NO_NEIGHBOR, SF_ERRAND_RESOLVE);
    sf_link_address(sf_ethernet_of(packet), port, adjacency);
    return fate;
}
