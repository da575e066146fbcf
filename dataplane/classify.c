#include "dataplane/classify.h"

#include "dataplane/discovery.h"
#include "dataplane/multicast/mfib.h"
#include "dataplane/second_lookup.h"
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

struct sf_policer_key sf_policer_key_of(const struct sf_datagram *datagram, uint16_t port)
{
    return (struct sf_policer_key){hash_of(&datagram->source, port),
                                   hash_of(&datagram->destination, port), port};
}

static struct sf_classification not_punted(enum sf_punt_class punt_class)
{
    return (struct sf_classification){.punt_class = punt_class};
}

static struct sf_classification classify_link_frame(const struct rte_mbuf *packet, uint16_t port)
{
    unsigned type = rte_be_to_cpu_16(sf_ethernet_of(packet)->type);
    bool is_isis = (type <= TYPE_LONGEST_LENGTH || type == TYPE_JUMBO_LLC) &&
                   sf_payload_readable(packet) >= 2 && sf_load16(sf_payload_of(packet)) == LLC_OSI;
    bool is_slow = sf_ethernet_of(packet)->type == SF_TYPE_SLOW_PROTOCOLS;
    if (!is_isis && !is_slow && type != TYPE_LLDP)
        return not_punted(SF_NOT_PUNTED);
    uint32_t protocol = sf_mix((is_isis ? LLC_OSI : type) << 16 | port);
    return (struct sf_classification){is_slow ? SF_PUNT_LACP : SF_PUNT_LINK,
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
    sf_adjacency adjacency = sf_adjacency_read(&forwarding->hops[hop]);
    if (sf_adjacency_action(adjacency) == SF_ACTION_LOOK_UP)
        adjacency =
            sf_query_address(forwarding, sf_ingress_vrf(forwarding, port), address).adjacency;
    return sf_adjacency_action(adjacency) == SF_ACTION_LOCAL;
}

/* `speaker` asks for `subject`, or else speaks of itself. */
static struct sf_classification classify_discovery(const struct sf_forwarding *forwarding,
                                                   const struct rte_mbuf *packet, uint16_t port,
                                                   const struct sf_address *speaker,
                                                   const struct sf_address *subject)
{
    const struct sf_neighbor_slot *known = find_neighbor(forwarding, port, speaker);
    bool asks = !sf_address_equal(speaker, subject);
    enum sf_punt_class punt_class = asks ? SF_PUNT_NEIGHBOR_QUESTION : SF_PUNT_NEIGHBOR_ANSWER;
    bool to_many = sf_ethernet_of(packet)->destination[0] & 1;
    if (asks ? !may_be_ours(forwarding, port, subject) : !known)
        punt_class = to_many ? SF_PUNT_NEIGHBOR_OTHER : SF_PUNT_NEIGHBOR_TWIN;
    /* Relaxed: a hint that orders nothing. */
    else if (known && atomic_load_explicit(&known->is_gateway, memory_order_relaxed))
        punt_class = SF_PUNT_GATEWAY;
    return (struct sf_classification){
        punt_class, {hash_of_station(packet, port), hash_of(subject, port), port}};
}

static struct sf_classification classify_arp(const struct sf_forwarding *forwarding,
                                             const struct rte_mbuf *packet, uint16_t port)
{
    if (!sf_arp_is_sound(packet))
        return not_punted(SF_PUNT_INVALID);
    const struct sf_arp *arp = sf_payload_of(packet);
    struct sf_address sender = sf_address_from(SF_IPV4, arp->sender);
    struct sf_address target = sf_address_from(SF_IPV4, arp->target);
    return classify_discovery(forwarding, packet, port, &sender,
                              arp->operation == SF_ARP_REQUEST ? &target : &sender);
}

static struct sf_classification classify_ndp(const struct sf_forwarding *forwarding,
                                             const struct rte_mbuf *packet, uint16_t port,
                                             const struct sf_datagram *datagram)
{
    if (!sf_ndp_is_sound(datagram))
        return not_punted(SF_PUNT_INVALID);
    struct sf_address target = sf_ndp_target(datagram);
    bool asks = sf_icmp_type(datagram) == ND_NEIGHBOR_SOLICIT;
    return classify_discovery(forwarding, packet, port, asks ? &datagram->source : &target,
                              &target);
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

static enum sf_punt_class class_of_service(uint32_t service, enum sf_punt_class otherwise)
{
    switch (service) {
    case SERVICE(IPPROTO_UDP, 3784): /* one hop */
    case SERVICE(IPPROTO_UDP, 3785): /* echo */
    case SERVICE(IPPROTO_UDP, 4784): /* several hops */
    case SERVICE(IPPROTO_UDP, 6784): /* on a member of a bond */
        return SF_PUNT_BFD;
    case SERVICE(IPPROTO_TCP, BGP_PORT):
        return SF_PUNT_BGP;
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
        return SF_PUNT_ROUTING;
    case SERVICE(IPPROTO_ICMPV6, MLD_LISTENER_QUERY):
        return SF_PUNT_MLD_QUERY;
    case SERVICE(IPPROTO_IGMP, 0):
    case SERVICE(IPPROTO_ICMPV6, MLD_LISTENER_REPORT):
    case SERVICE(IPPROTO_ICMPV6, MLD_LISTENER_REDUCTION):
    case SERVICE(IPPROTO_ICMPV6, SF_MLD_V2_REPORT):
        return SF_PUNT_MEMBERSHIP;
    default:
        return otherwise;
    }
}

static bool opens_a_connection(const struct sf_datagram *datagram)
{
    return datagram->protocol == IPPROTO_TCP && datagram->body_size > TCP_FLAGS_AT &&
           !(datagram->body[TCP_FLAGS_AT] & TCP_ACK);
}

static struct sf_classification classify_local(const struct sf_forwarding *forwarding,
                                               uint16_t port, const struct sf_datagram *datagram,
                                               bool to_many)
{
    uint32_t service = service_of(datagram);
    enum sf_punt_class punt_class = sf_is_echo_request(datagram) ? SF_PUNT_ECHO
                                    : !to_many                   ? SF_PUNT_LOCAL
                                    : sf_group_is_routable(&datagram->destination)
                                        ? SF_PUNT_MULTICAST
                                        : SF_PUNT_BROADCAST;
    /* A service is another target for strangers and for new connections, so that a flood from
     * made-up sources does not share one with the sessions that are up. */
    bool from_stranger = !find_neighbor(forwarding, port, &datagram->source);
    struct sf_policer_key key = sf_policer_key_of(datagram, port);
    key.target ^= sf_mix(service << 2 | from_stranger << 1 | opens_a_connection(datagram));
    return (struct sf_classification){class_of_service(service, punt_class), key};
}

struct sf_classification sf_classify(const struct sf_forwarding *forwarding,
                                     const struct rte_mbuf *packet, uint16_t ingress,
                                     struct sf_outcome outcome)
{
    enum sf_punt_class punt_class = sf_reasons[outcome.reason].punt_class;
    if (outcome.reason == SF_REASON_NOT_IP)
        return classify_link_frame(packet, ingress);
    if (outcome.reason == SF_REASON_ARP)
        return classify_arp(forwarding, packet, ingress);
    if (punt_class >= SF_WORKER_PUNT_CLASSES)
        return not_punted(punt_class);
    /* The stages punt a link-layer multicast before they have looked at its IP header. */
    if (!sf_packet_is_sound(packet))
        return not_punted(SF_PUNT_INVALID);

    struct sf_datagram datagram = sf_packet_read(packet);
    switch (punt_class) {
    case SF_PUNT_LOCAL:
    case SF_PUNT_MULTICAST:
        if (sf_is_ndp(&datagram))
            return classify_ndp(forwarding, packet, ingress, &datagram);
        return classify_local(forwarding, ingress, &datagram, punt_class == SF_PUNT_MULTICAST);
    case SF_PUNT_RESOLVE: /* a scan is charged to the port that it scans */
        return (struct sf_classification){punt_class, sf_policer_key_of(&datagram, outcome.egress)};
    case SF_PUNT_TIME_EXCEEDED:
    case SF_PUNT_TOO_BIG:
    case SF_PUNT_UNREACHABLE:
    case SF_PUNT_PROHIBITED:
        if (!sf_deserves_error(&datagram))
            return not_punted(SF_NOT_PUNTED);
        break;
    default:
        break;
    }
    return (struct sf_classification){punt_class, sf_policer_key_of(&datagram, ingress)};
}
