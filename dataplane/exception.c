#include "dataplane/exception.h"

static enum sf_reason check_action(enum sf_action action)
{
    switch (action) {
    case SF_ACTION_UNREACHABLE:
        return SF_REASON_NO_ROUTE;
    case SF_ACTION_PROHIBIT:
        return SF_REASON_PROHIBITED;
    case SF_ACTION_BLACKHOLE:
        return SF_REASON_BLACKHOLE;
    case SF_ACTION_LOCAL:
        return SF_REASON_LOCAL;
    case SF_ACTION_BROADCAST: /* RFC 2644 */
        return SF_REASON_DIRECTED_BROADCAST;
    default:
        return SF_REASON_FORWARD;
    }
}

static enum sf_reason check_size(struct rte_mbuf *packet, const void *ip, unsigned mtu)
{
    unsigned link_size = (const uint8_t *)ip - (const uint8_t *)sf_ethernet_of(packet);
    if (packet->pkt_len - link_size <= mtu)
        return SF_REASON_FORWARD;
    if (sf_ip_length(ip) <= mtu) {
        packet->pkt_len = link_size + sf_ip_length(ip);
        packet->data_len = RTE_MIN(packet->data_len, packet->pkt_len);
        return SF_REASON_FORWARD;
    }
    /* RFC 1812, 5.2.6; RFC 8200, 5. */
    if (sf_ip_version(ip) == 4 && !(((const struct sf_ipv4 *)ip)->fragment & SF_IPV4_DONT_FRAGMENT))
        return SF_REASON_FRAGMENT;
    return SF_REASON_TOO_BIG;
}

struct sf_outcome sf_exception(const struct sf_forwarding *forwarding, struct rte_mbuf *packet,
                               const void *ip, sf_adjacency adjacency, enum sf_reason deferred)
{
    enum sf_action action = sf_adjacency_action(adjacency);
    if (sf_is_confined_to_link(deferred) && action != SF_ACTION_LOCAL)
        return (struct sf_outcome){.reason = deferred};
    enum sf_reason reason = check_action(action);
    if (reason != SF_REASON_FORWARD)
        return (struct sf_outcome){.reason = reason};
    uint16_t egress = sf_adjacency_port(adjacency);
    unsigned mtu = sf_port_usable_mtu(&forwarding->ports[egress]);
    if (mtu == 0)
        return (struct sf_outcome){.reason = SF_REASON_EGRESS_DOWN};
    if (deferred != SF_REASON_FORWARD)
        return (struct sf_outcome){.reason = deferred};

    reason = check_size(packet, ip, mtu);
    /* The control thread copies it to a buffer of the egress port, as it does a fragment. */
    if (reason == SF_REASON_FORWARD && packet->nb_segs > 1)
        reason = SF_REASON_FRAGMENT;
    if (reason != SF_REASON_TOO_BIG && action == SF_ACTION_RESOLVE)
        reason =
            adjacency & SF_ASKED_ALREADY ? SF_REASON_NEIGHBOR_QUEUE_FULL : SF_REASON_NO_NEIGHBOR;
    return (struct sf_outcome){reason, egress};
}
