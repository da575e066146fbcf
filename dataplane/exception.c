#include "dataplane/exception.h"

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

static struct sf_fate check_size(struct rte_mbuf *packet, const void *ip, unsigned mtu)
{
    unsigned link_size = (const uint8_t *)ip - (const uint8_t *)sf_ethernet_of(packet);
    if (packet->pkt_len - link_size <= mtu)
        return SF_GO_ON;
    if (sf_ip_length(ip) <= mtu) {
        packet->pkt_len = link_size + sf_ip_length(ip);
        packet->data_len = RTE_MIN(packet->data_len, packet->pkt_len);
        return SF_GO_ON;
    }
    /* RFC 1812, 5.2.6; RFC 8200, 5. */
    if (sf_ip_version(ip) == 4 && !(((const struct sf_ipv4 *)ip)->fragment & SF_IPV4_DONT_FRAGMENT))
        return sf_refer(SF_FORWARD, SF_ERRAND_FRAGMENT);
    return sf_refer(SF_TOO_BIG, SF_ERRAND_TOO_BIG);
}

struct sf_fate sf_exception(const struct sf_forwarding *forwarding, struct rte_mbuf *packet,
                            const void *ip, sf_adjacency adjacency, struct sf_fate checked)
{
    enum sf_action action = sf_adjacency_action(adjacency);
    if (checked.verdict == SF_MARTIAN && action != SF_ACTION_LOCAL)
        return checked;
    struct sf_fate fate = check_action(action);
    if (fate.verdict != SF_FORWARD)
        return fate;
    unsigned room = sf_port_room(&forwarding->ports[sf_adjacency_port(adjacency)]);
    if (room == 0)
        return check_action(SF_ACTION_UNREACHABLE);
    if (checked.verdict != SF_FORWARD)
        return checked;

    fate = check_size(packet, ip, room);
    if (fate.verdict == SF_FORWARD && action == SF_ACTION_RESOLVE)
        fate = sf_refer(SF_NO_NEIGHBOR,
                        adjacency & SF_ASKED_ALREADY ? SF_ERRAND_ASKED_ALREADY : SF_ERRAND_RESOLVE);
    fate.egress = sf_adjacency_port(adjacency);
    return fate;
}
