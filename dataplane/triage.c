#include "dataplane/triage.h"

#include "dataplane/discovery.h"
#include "tables/random.h"

/* IEEE 802.3: up to here, the type is a length, and LLC follows. */
#define TYPE_LONGEST_LENGTH 1500
#define TYPE_JUMBO_LLC 0x8870
#define TYPE_LLDP 0x88cc
#define LLC_OSI 0xfefe

#define TCP_FLAGS_AT 13
#define TCP_ACK 0x10

/* A protocol, and its destination port or ICMP type if it has one. */
#define SERVICE(protocol, number) ((protocol) << 16 | (number))
#define BGP_PORT 179
#define LDP_PORT 646

/* The same address on two ports is two hosts. */
static uint32_t hash_of(const struct sf_address *address, uint16_t port)
{
    return sf_mix(sf_mix(sf_load64(address->bytes) + port) ^ sf_load64(address->bytes + 8));
}

static uint32_t hash_of_station(const struct rte_mbuf *packet, uint16_t port)
{
    return sf_mix(sf_mac_bits(sf_ethernet_of(packet)->source) | (uint64_t)port << 48);
}

struct sf_claim sf_claim_of(const struct sf_datagram *datagram, uint16_t port)
{
    return (struct sf_claim){hash_of(&datagram->source, port),
                             hash_of(&datagram->destination, port), port};
}

static struct sf_triage unreferred(enum sf_slow_kind kind)
{
    return (struct sf_triage){.kind = kind};
}

static struct sf_triage sort_link_frame(const struct rte_mbuf *packet, uint16_t port)
{
    unsigned type = rte_be_to_cpu_16(sf_ethernet_of(packet)->type);
    bool is_isis = (type <= TYPE_LONGEST_LENGTH || type == TYPE_JUMBO_LLC) &&
                   sf_payload_readable(packet) >= 2 && sf_load16(sf_payload_of(packet)) == LLC_OSI;
    bool is_slow = sf_ethernet_of(packet)->type == SF_TYPE_SLOW_PROTOCOLS;
    if (!is_isis && !is_slow && type != TYPE_LLDP)
        return unreferred(SF_NOTHING_TO_DO);
    uint32_t protocol = sf_mix((is_isis ? LLC_OSI : type) << 16 | port);
    return (struct sf_triage){is_slow ? SF_SLOW_LACP : SF_SLOW_LINK,
                              {hash_of_station(packet, port), protocol, port}};
}

static const struct sf_neighbor_slot *find_neighbor(const struct sf_forwarding *forwarding,
                                                    uint16_t port, const struct sf_address *address)
{
    uint32_t slot =
        sf_cuckoo_get(sf_port_neighbors(&forwarding->ports[port], address->family), address->bytes);
    return slot == SF_NO_VALUE ? NULL : &forwarding->neighbors[slot];
}

static bool may_be_ours(const struct sf_forwarding *forwarding, uint16_t port,
                        const struct sf_address *address)
{
    if (address->family == SF_IPV6 && sf_ipv6_is_link_local(address->bytes)) {
        /* Relaxed: a hint that orders nothing. */
        return !(
            sf_link_local_bits(address) &
            ~atomic_load_explicit(&forwarding->link_local_filters[port], memory_order_relaxed));
    }
    uint16_t hop;
    if (address->family == SF_IPV4)
        sf_fib_lookup4(sf_port_fib(forwarding, port),
                       &(uint32_t){rte_be_to_cpu_32(sf_load32(address->bytes))}, &hop, 1);
    else
        sf_fib_lookup6(sf_port_fib(forwarding, port), address->bytes, &hop, 1);
    return sf_adjacency_action(sf_adjacency_read(&forwarding->hops[hop])) == SF_ACTION_LOCAL;
}

/* `speaker` asks for `subject`, or else speaks of itself. */
static struct sf_triage sort_discovery(const struct sf_forwarding *forwarding,
                                       const struct rte_mbuf *packet, uint16_t port,
                                       const struct sf_address *speaker,
                                       const struct sf_address *subject)
{
    const struct sf_neighbor_slot *known = find_neighbor(forwarding, port, speaker);
    bool asks = !sf_address_equal(speaker, subject);
    enum sf_slow_kind kind = asks ? SF_SLOW_NEIGHBOR_QUESTION : SF_SLOW_NEIGHBOR_ANSWER;
    bool to_many = sf_ethernet_of(packet)->destination[0] & 1;
    if (asks ? !may_be_ours(forwarding, port, subject) : !known)
        kind = to_many ? SF_SLOW_NEIGHBOR_OTHER : SF_SLOW_NEIGHBOR_TWIN;
    /* Relaxed: a hint that orders nothing. */
    else if (known && atomic_load_explicit(&known->is_gateway, memory_order_relaxed))
        kind = SF_SLOW_GATEWAY;
    return (struct sf_triage){kind, {hash_of_station(packet, port), hash_of(subject, port), port}};
}

static struct sf_triage sort_arp(const struct sf_forwarding *forwarding,
                                 const struct rte_mbuf *packet, uint16_t port)
{
    if (!sf_arp_is_sound(packet))
        return unreferred(SF_SLOW_INVALID);
    const struct sf_arp *arp = sf_payload_of(packet);
    struct sf_address sender = sf_address_from(SF_IPV4, arp->sender);
    struct sf_address target = sf_address_from(SF_IPV4, arp->target);
    return sort_discovery(forwarding, packet, port, &sender,
                          arp->operation == SF_ARP_REQUEST ? &target : &sender);
}

static struct sf_triage sort_ndp(const struct sf_forwarding *forwarding,
                                 const struct rte_mbuf *packet, uint16_t port,
                                 const struct sf_datagram *datagram)
{
    if (!sf_ndp_is_sound(datagram))
        return unreferred(SF_SLOW_INVALID);
    struct sf_address target = sf_ndp_target(datagram);
    bool asks = sf_icmp_type(datagram) == ND_NEIGHBOR_SOLICIT;
    return sort_discovery(forwarding, packet, port, asks ? &datagram->source : &target, &target);
}

static uint32_t service_of(const struct sf_datagram *datagram)
{
    unsigned protocol = datagram->protocol;
    if (sf_icmp_type(datagram) >= 0)
        return SERVICE(protocol, datagram->body[0]);
    if ((protocol != IPPROTO_TCP && protocol != IPPROTO_UDP) || datagram->is_later_fragment ||
        datagram->body_size < 4)
        return SERVICE(protocol, 0);
    /* Either end may have opened a session. */
    unsigned from = rte_be_to_cpu_16(sf_load16(datagram->body));
    if (protocol == IPPROTO_TCP && (from == BGP_PORT || from == LDP_PORT))
        return SERVICE(protocol, from);
    return SERVICE(protocol, rte_be_to_cpu_16(sf_load16(datagram->body + 2)));
}

static enum sf_slow_kind kind_of_service(uint32_t service, enum sf_slow_kind otherwise)
{
    switch (service) {
    case SERVICE(IPPROTO_UDP, 3784): /* one hop */
    case SERVICE(IPPROTO_UDP, 3785): /* echo */
    case SERVICE(IPPROTO_UDP, 4784): /* several hops */
    case SERVICE(IPPROTO_UDP, 6784): /* on a member of a bond */
        return SF_SLOW_BFD;
    case SERVICE(IPPROTO_TCP, BGP_PORT):
        return SF_SLOW_BGP;
    case SERVICE(88, 0):  /* EIGRP */
    case SERVICE(89, 0):  /* OSPF */
    case SERVICE(112, 0): /* VRRP */
    case SERVICE(IPPROTO_PIM, 0):
    case SERVICE(IPPROTO_UDP, 520):  /* RIP */
    case SERVICE(IPPROTO_UDP, 521):  /* RIPng */
    case SERVICE(IPPROTO_UDP, 6696): /* Babel */
    case SERVICE(IPPROTO_UDP, LDP_PORT):
    case SERVICE(IPPROTO_TCP, LDP_PORT):
    case SERVICE(IPPROTO_ICMPV6, ND_ROUTER_SOLICIT):
    case SERVICE(IPPROTO_ICMPV6, ND_ROUTER_ADVERT):
        return SF_SLOW_ROUTING;
    case SERVICE(IPPROTO_ICMPV6, MLD_LISTENER_QUERY):
        return SF_SLOW_MLD_QUERY;
    default:
        return otherwise;
    }
}

static bool leaves_its_link(const struct sf_address *group)
{
    const uint8_t *bytes = group->bytes;
    if (group->family == SF_IPV6)
        return bytes[0] == 0xff && (bytes[1] & 0xf) > 2;
    return bytes[0] >> 4 == 0xe && (bytes[0] != 224 || bytes[1] != 0 || bytes[2] != 0);
}

static bool opens_a_connection(const struct sf_datagram *datagram)
{
    return datagram->protocol == IPPROTO_TCP && datagram->body_size > TCP_FLAGS_AT &&
           !(datagram->body[TCP_FLAGS_AT] & TCP_ACK);
}

static struct sf_triage sort_delivery(const struct sf_forwarding *forwarding, uint16_t port,
                                      const struct sf_datagram *datagram, bool to_many)
{
    uint32_t service = service_of(datagram);
    enum sf_slow_kind kind = sf_is_echo_request(datagram)              ? SF_SLOW_ECHO
                             : !to_many                                ? SF_SLOW_LOCAL
                             : leaves_its_link(&datagram->destination) ? SF_SLOW_MULTICAST
                                                                       : SF_SLOW_BROADCAST;
    /* A service is another target for strangers and for new connections, so that a flood from
     * made-up sources does not share one with the sessions that are up. */
    bool from_stranger = !find_neighbor(forwarding, port, &datagram->source);
    struct sf_claim claim = sf_claim_of(datagram, port);
    claim.target ^= sf_mix(service << 2 | from_stranger << 1 | opens_a_connection(datagram));
    return (struct sf_triage){kind_of_service(service, kind), claim};
}

static struct sf_triage sort_error(enum sf_slow_kind kind, const struct sf_datagram *datagram,
                                   uint16_t port)
{
    return (struct sf_triage){sf_deserves_error(datagram) ? kind : SF_NOTHING_TO_DO,
                              sf_claim_of(datagram, port)};
}

struct sf_triage sf_triage(const struct sf_forwarding *forwarding, const struct rte_mbuf *packet,
                           uint16_t ingress, struct sf_fate fate)
{
    if (fate.errand == SF_ERRAND_LINK)
        return sort_link_frame(packet, ingress);
    if (fate.errand == SF_ERRAND_NEIGHBOR)
        return sort_arp(forwarding, packet, ingress);
    if (fate.errand == SF_ERRAND_ASKED_ALREADY)
        return unreferred(SF_SLOW_HELD);
    /* The stages refer a link-layer multicast before they have looked at its IP header. */
    if (!sf_packet_is_sound(packet))
        return unreferred(SF_SLOW_INVALID);

    struct sf_datagram datagram = sf_packet_read(packet);
    switch (fate.errand) {
    case SF_ERRAND_LOCAL:
    case SF_ERRAND_MULTICAST:
        if (sf_is_ndp(&datagram))
            return sort_ndp(forwarding, packet, ingress, &datagram);
        return sort_delivery(forwarding, ingress, &datagram, fate.errand == SF_ERRAND_MULTICAST);
    case SF_ERRAND_RESOLVE: /* a scan is charged to the port that it scans */
        return (struct sf_triage){SF_SLOW_RESOLVE, sf_claim_of(&datagram, fate.egress)};
    case SF_ERRAND_FRAGMENT:
        return (struct sf_triage){SF_SLOW_FRAGMENT, sf_claim_of(&datagram, ingress)};
    case SF_ERRAND_TIME_EXCEEDED:
        return sort_error(SF_SLOW_TIME_EXCEEDED, &datagram, ingress);
    case SF_ERRAND_TOO_BIG:
        return sort_error(SF_SLOW_TOO_BIG, &datagram, ingress);
    case SF_ERRAND_PROHIBITED:
        return sort_error(SF_SLOW_PROHIBITED, &datagram, ingress);
    default:
        return sort_error(SF_SLOW_UNREACHABLE, &datagram, ingress);
    }
}
