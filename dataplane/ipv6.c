#include "dataplane/ipv6.h"

static bool is_ours(const struct sf_forwarding *forwarding, const uint8_t address[16])
{
    uint16_t hop;
    sf_fib_lookup6(sf_forwarding_fib(forwarding), address, &hop, 1);
    return sf_adjacency_action(sf_adjacency_read(&forwarding->hops[hop])) == SF_ACTION_LOCAL;
}

static struct sf_fate check_addresses(const struct sf_forwarding *forwarding,
                                      const struct sf_ipv6 *ip, bool live)
{
    if (ip->destination[0] == 0xff)
        return sf_refer(SF_MULTICAST, SF_ERRAND_MULTICAST);
    if (ip->source[0] == 0xff || sf_ipv6_stays_in_its_host(ip->source) ||
        sf_ipv6_stays_in_its_host(ip->destination))
        return sf_drop(SF_MARTIAN);

    /* RFC 4291, 2.5.6: a link-local address never leaves its link, but may talk to this router. */
    struct sf_fate local = sf_refer(SF_LOCAL, SF_ERRAND_LOCAL);
    if (sf_ipv6_is_link_local(ip->destination))
        return live ? local : sf_drop(SF_MARTIAN);
    if (sf_ipv6_is_link_local(ip->source))
        return is_ours(forwarding, ip->destination) ? local : sf_drop(SF_MARTIAN);
    return SF_GO_ON;
}

struct sf_fate sf_ipv6_check_fully(const struct sf_forwarding *forwarding,
                                   const struct rte_mbuf *packet, bool live)
{
    const struct sf_ipv6 *ip = sf_payload_of(packet);
    if (sf_payload_readable(packet) < sizeof(*ip))
        return sf_drop(SF_TRUNCATED);
    if (sf_ip_version(ip) != 6)
        return sf_drop(SF_BAD_HEADER);
    if (sf_ip_length(ip) > sf_payload_length(packet))
        return sf_drop(SF_TRUNCATED);
    return check_addresses(forwarding, ip, live);
}
