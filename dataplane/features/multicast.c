#include "dataplane/features/multicast.h"

#include <netinet/icmp6.h>

#include "dataplane/discovery.h"
#include "dataplane/frame.h"
#include "dataplane/multicast/copy.h"
#include "dataplane/second_lookup.h"
#include "dataplane/stages/ipv4_rules.h"
#include "dataplane/stages/ipv6_rules.h"

/* A packet counts as forwarded if one of so many oifs takes it, or if there are more than that. So
 * a stream to thousands of ports that are down cannot make a burst slow. */
#define OIFS_TRIED 64

#define SHORTEST_PAYLOAD (SF_SHORTEST_FRAME - sizeof(struct sf_ethernet))

/* The stages refuse a link-layer multicast before they check its IP header, so that is done here.
 * RFC 1812, 5.3.4: the kind of frame does not matter to IP multicast. */
static bool is_sound_multicast(const struct sf_burst *burst, const struct sf_metadata *meta,
                               size_t i)
{
    enum sf_reason reason = burst->outcomes[i].reason;
    if (reason != SF_REASON_LINK_MULTICAST)
        return reason == SF_REASON_IP_MULTICAST;
    struct sf_checks checks = sf_begin_checks(burst, meta, i);
    checks.readable = meta->readable[i];
    checks.length = meta->lengths[i];
    if (checks.type == SF_TYPE_IPV4)
        sf_check_ipv4(&checks, checks.open, false);
    else
        sf_check_ipv6(&checks, checks.open, false);
    return checks.reasons == SF_REASON_IP_MULTICAST;
}

/* IGMP and MLD are for the link's routers, even with a TTL that would take them further. */
static bool is_membership_message(const void *ip, unsigned readable)
{
    if (sf_ip_version(ip) == 4)
        return ((const struct sf_ipv4 *)ip)->protocol == IPPROTO_IGMP;
    if (likely(((const struct sf_ipv6 *)ip)->next_header == IPPROTO_UDP))
        return false;
    struct sf_datagram datagram = sf_datagram_read(ip, readable);
    int type = sf_icmp_type(&datagram);
    return (type >= MLD_LISTENER_QUERY && type <= MLD_LISTENER_REDUCTION) ||
           type == SF_MLD_V2_REPORT;
}

static void read_stream(const uint8_t *ip, struct sf_stream_id *stream)
{
    if (sf_ip_version(ip) == 4) {
        stream->source = sf_address_from(SF_IPV4, ip + offsetof(struct sf_ipv4, source));
        stream->group = sf_address_from(SF_IPV4, ip + offsetof(struct sf_ipv4, destination));
    } else {
        stream->source = sf_address_from(SF_IPV6, ip + offsetof(struct sf_ipv6, source));
        stream->group = sf_address_from(SF_IPV6, ip + offsetof(struct sf_ipv6, destination));
    }
}

/* Returns the packets that may leave their link, and reads their streams. */
static sf_packet_set find_streams(const struct sf_forwarding *forwarding,
                                  const struct sf_burst *burst, const struct sf_metadata *meta,
                                  sf_packet_set packets, struct sf_stream_id *streams)
{
    sf_packet_set found = 0;
    SF_FOR_EACH_BIT(i, packets) {
        if (!is_sound_multicast(burst, meta, i))
            continue;
        read_stream(meta->headers[i], &streams[i]);
        streams[i].vrf = sf_ingress_vrf(forwarding, burst->ingress[i]);
        if (sf_group_is_routable(&streams[i].group) && sf_source_is_routable(&streams[i].source) &&
            !is_membership_message(meta->headers[i], meta->readable[i]))
            found |= sf_packet_bit(i);
    }
    return found;
}

/* Returns those of `matched` that came in by their entry's iif. */
static sf_packet_set check_iifs(const struct sf_forwarding *forwarding,
                                const struct sf_burst *burst, const struct sf_stream_id *streams)
{
    struct sf_query queries[SF_BURST_SIZE], *query = queries;
    sf_packet_set passed = 0, by_route = 0;
    SF_FOR_EACH_BIT(i, burst->matched) {
        passed |= (sf_packet_set)(burst->entries[i]->iif == burst->ingress[i]) << i;
        if (burst->entries[i]->iif == SF_IIF_BY_ROUTE) {
            by_route |= sf_packet_bit(i);
            query->address = streams[i].source;
            query++->vrf = streams[i].vrf;
        }
    }
    sf_second_lookup(forwarding, queries, query - queries);
    query = queries;
    SF_FOR_EACH_BIT(i, by_route)
        if (sf_adjacency_reverse_port(query++->adjacency) == burst->ingress[i])
            passed |= sf_packet_bit(i);
    return passed;
}

static enum sf_reason check_oifs(const struct sf_forwarding *forwarding,
                                 const struct sf_mfib_entry *entry, unsigned ingress,
                                 unsigned length)
{
    enum sf_reason refusal = SF_REASON_NO_OIF;
    for (unsigned i = 0; i < entry->oif_count; i++) {
        enum sf_reason reason = sf_copy_reason(forwarding, ingress, entry->oifs[i], length);
        if (reason == SF_REASON_FORWARD || i == OIFS_TRIED)
            return SF_REASON_REPLICATED;
        if (reason == SF_REASON_COPY_TOO_BIG)
            refusal = reason;
    }
    return refusal;
}

/* Takes off any trailer but padding. False if a copy would not fit one buffer of the frame's pool.
 */
static bool fit_to_buffer(const struct sf_burst *burst, const struct sf_metadata *meta, size_t i)
{
    struct rte_mbuf *packet = burst->packets[i];
    if (unlikely(packet->nb_segs > 1) && !sf_frame_join(packet))
        return false;
    uint32_t payload =
        RTE_MIN(meta->lengths[i], RTE_MAX(sf_ip_length(meta->headers[i]), SHORTEST_PAYLOAD));
    packet->pkt_len -= meta->lengths[i] - payload;
    packet->data_len = RTE_MIN(packet->data_len, packet->pkt_len);
    return burst->is_replay ||
           RTE_PKTMBUF_HEADROOM + packet->pkt_len <= rte_pktmbuf_data_room_size(packet->pool);
}

static unsigned ttl_of(const void *ip)
{
    return sf_ip_version(ip) == 4 ? ((const struct sf_ipv4 *)ip)->ttl
                                  : ((const struct sf_ipv6 *)ip)->hop_limit;
}

/* For a packet that came in by its iif. */
static enum sf_reason prepare(const struct sf_forwarding *forwarding, const struct sf_burst *burst,
                              const struct sf_metadata *meta, size_t i)
{
    uint8_t *ip = meta->headers[i];
    if (ttl_of(ip) < 2)
        return SF_REASON_MULTICAST_TTL;
    enum sf_reason reason =
        check_oifs(forwarding, burst->entries[i], burst->ingress[i], sf_ip_length(ip));
    if (reason != SF_REASON_REPLICATED)
        return reason;
    if (!fit_to_buffer(burst, meta, i))
        return SF_REASON_COPY_TOO_BIG;
    sf_store32(ip + meta->ttl_offsets[i], meta->ttl_words[i]);
    return SF_REASON_REPLICATED;
}

static __rte_noinline __attribute__((flatten)) void route(const struct sf_forwarding *forwarding,
                                                          struct sf_burst *burst,
                                                          const struct sf_metadata *meta,
                                                          sf_packet_set packets)
{
    struct sf_stream_id streams[SF_BURST_SIZE];
    packets = find_streams(forwarding, burst, meta, packets, streams);
    burst->matched = sf_mfib_look_up(forwarding->mfib, streams, packets, burst->entries);
    const sf_packet_set passed = check_iifs(forwarding, burst, streams);
    SF_FOR_EACH_BIT(i, burst->matched) {
        enum sf_reason reason =
            passed >> i & 1 ? prepare(forwarding, burst, meta, i) : SF_REASON_WRONG_IIF;
        burst->outcomes[i].reason = reason;
        burst->replicated |= (sf_packet_set)(reason == SF_REASON_REPLICATED) << i;
    }
}

/* The checks refuse all multicast, so a burst of unicast costs only this test. */
static void route_what_was_refused(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                                   struct sf_metadata *meta, sf_packet_set packets)
{
    if (packets & ~sf_routable(meta))
        route(forwarding, burst, meta, packets & ~sf_routable(meta));
}

const struct sf_feature sf_multicast = {{[SF_BEFORE_LOOKUP] = route_what_was_refused}};
