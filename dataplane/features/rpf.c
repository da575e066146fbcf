#include "dataplane/features/rpf.h"

#include <netinet/icmp6.h>
#include <netinet/in.h>

#include "dataplane/second_lookup.h"
#include "tables/fib_private.h"

#define DHCP_SERVER_PORT 67
#define DHCP_CLIENT_PORT 68
#define DHCPV6_CLIENT_PORT 546
#define DHCPV6_SERVER_PORT 547

/* Of the next header alone: none of these has a use for extension headers or fragments. */
static bool is_dhcp_or_discovery(const void *header, unsigned readable)
{
    const struct sf_ipv4 *ipv4 = header;
    const struct sf_ipv6 *ipv6 = header;
    bool is_ipv4 = sf_ip_version(header) == 4;
    unsigned size = is_ipv4 ? sf_ipv4_header_size(ipv4) : sizeof(*ipv6);
    if (RTE_MIN(readable, sf_ip_length(header)) < size + 4)
        return false;
    const uint8_t *body = (const uint8_t *)header + size;
    unsigned port = rte_be_to_cpu_16(sf_load16(body + 2));
    if (is_ipv4)
        return ipv4->protocol == IPPROTO_UDP && !(ipv4->fragment & SF_IPV4_OFFSET) &&
               (port == DHCP_SERVER_PORT || port == DHCP_CLIENT_PORT);
    if (ipv6->next_header == IPPROTO_ICMPV6) /* RFC 4861, 7.1: no router has passed it on */
        return ipv6->hop_limit == UINT8_MAX && body[0] >= ND_ROUTER_SOLICIT &&
               body[0] <= ND_NEIGHBOR_ADVERT;
    return ipv6->next_header == IPPROTO_UDP &&
           (port == DHCPV6_SERVER_PORT || port == DHCPV6_CLIENT_PORT);
}

static bool admits(sf_port_set ports, unsigned ingress, bool strict)
{
    return strict ? sf_port_set_has(ports, ingress) : ports != 0;
}

/* Whether a packet whose source failed is left to the other stages all the same. */
static bool is_exempt(const struct sf_burst *burst, const struct sf_metadata *meta, size_t i,
                      sf_adjacency source)
{
    bool link_local = sf_is_confined_to_link(burst->outcomes[i].reason);
    if (sf_adjacency_action(meta->adjacencies[i]) != SF_ACTION_LOCAL)
        return link_local; /* which is dropped for that reason */
    if (sf_adjacency_action(source) == SF_ACTION_LOCAL)
        return false;
    return link_local || is_dhcp_or_discovery(meta->headers[i], meta->readable[i]);
}

/* For a source that its hop does not admit. If its prefix has given way to a shorter one, the ports
 * of both count, since its replies now leave by the shorter one's. */
static __rte_noinline bool passes_anyway(const struct sf_forwarding *forwarding,
                                         const struct sf_burst *burst,
                                         const struct sf_metadata *meta, size_t i, bool strict)
{
    sf_adjacency source = sf_adjacency_read(&forwarding->hops[meta->source_hops[i]]);
    if (sf_adjacency_action(source) == SF_ACTION_LOOK_UP) {
        const struct sf_ipv4 *ipv4 = meta->headers[i];
        const struct sf_ipv6 *ipv6 = meta->headers[i];
        struct sf_address address = sf_ip_version(ipv4) == 4
                                        ? sf_address_from(SF_IPV4, &ipv4->source)
                                        : sf_address_from(SF_IPV6, ipv6->source);
        unsigned port = burst->ingress[i];
        struct sf_query query =
            sf_query_address(forwarding, sf_ingress_vrf(forwarding, port), &address);
        if (query.hop &&
            (admits(query.longest->ports, port, strict) || admits(query.hop->ports, port, strict)))
            return true;
        source = query.adjacency;
    }
    return is_exempt(burst, meta, i, source);
}

/* The packets are of one family. */
static __rte_always_inline void look_up_family(const struct sf_forwarding *forwarding,
                                               const struct sf_burst *burst,
                                               struct sf_metadata *meta, sf_packet_set packets,
                                               enum sf_family family)
{
    if (!packets)
        return;
    alignas(64) uint32_t ipv4[SF_BURST_SIZE];
    alignas(64) uint8_t ipv6[SF_BURST_SIZE][16];
    size_t count = 0;
    SF_FOR_EACH_BIT(i, packets) {
        if (family == SF_IPV4)
            ipv4[count++] = rte_be_to_cpu_32(((const struct sf_ipv4 *)meta->headers[i])->source);
        else
            memcpy(ipv6[count++], ((const struct sf_ipv6 *)meta->headers[i])->source, 16);
    }

    alignas(64) uint16_t packed[SF_BURST_SIZE];
    uint16_t *hops = count == burst->count ? meta->source_hops : packed;
    const struct sf_fib *each[SF_BURST_SIZE], **next = each;
    if (sf_has_vrfs(forwarding)) {
        SF_FOR_EACH_BIT(i, packets)
            *next++ = sf_port_fib(forwarding, burst->ingress[i]);
        if (family == SF_IPV4)
            sf_fib_lookup4_each(each, ipv4, hops, count);
        else
            sf_fib_lookup6_each(each, ipv6, hops, count);
    } else if (family == SF_IPV4) {
        sf_fib_lookup4(sf_vrf_fib(forwarding, SF_MAIN_VRF), ipv4, hops, count);
    } else {
        sf_fib_lookup6(sf_vrf_fib(forwarding, SF_MAIN_VRF), ipv6, hops, count);
    }
    if (hops == packed)
        SF_FOR_EACH_BIT(i, packets)
            meta->source_hops[i] = *hops++;
}

static void look_up_sources(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                            struct sf_metadata *meta, sf_packet_set packets)
{
    look_up_family(forwarding, burst, meta, packets & meta->ipv6, SF_IPV6);
    look_up_family(forwarding, burst, meta, packets & meta->ipv4, SF_IPV4);
}

static __rte_always_inline void check(const struct sf_forwarding *forwarding,
                                      struct sf_burst *burst, struct sf_metadata *meta,
                                      sf_packet_set packets, bool strict)
{
    const _Atomic sf_port_set *by_hop = forwarding->hop_ports;
    SF_FOR_EACH_BIT(i, packets & sf_routable(meta)) {
        /* Acquire, pairing with sf_publish_hop_ports: a bitmap is complete. */
        sf_port_set ports =
            atomic_load_explicit(by_hop + meta->source_hops[i], memory_order_acquire);
        if (unlikely(!admits(ports, burst->ingress[i], strict)) &&
            !passes_anyway(forwarding, burst, meta, i, strict))
            sf_feature_drop(burst, meta, sf_packet_bit(i), SF_REASON_RPF);
    }
}

static void check_loosely(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                          struct sf_metadata *meta, sf_packet_set packets)
{
    check(forwarding, burst, meta, packets, false);
}

static void check_strictly(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                           struct sf_metadata *meta, sf_packet_set packets)
{
    check(forwarding, burst, meta, packets, true);
}

/* The sources are looked up just before the destinations, so that the cache misses overlap. They
 * are judged afterwards, when it is known what is for the router itself. */
const struct sf_feature sf_rpf_loose = {{look_up_sources, check_loosely}};
const struct sf_feature sf_rpf_strict = {{look_up_sources, check_strictly}};
