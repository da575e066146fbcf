/* Multicast forwarding, for each instruction set that the processor has, against a plain model. */
#include <netinet/in.h>

#include "control/publish/publish.h"
#include "control/publish/tests/rig.h"
#include "dataplane/flow.h"
#include "dataplane/ipv4.h"
#include "dataplane/link.h"
#include "tables/cpu.h"
#include "tables/random.h"

#define ROUNDS 60
#define PACKETS 500 /* in each */
#define GROUPS 4
#define SOURCES 3
#define ANY SOURCES
#define SENDERS 12 /* the ports that packets come in by */
#define RED 4095
#define ROUTED_SOURCE 0 /* the only one that has a route, and only in the default VRF */
#define ROUTED_PORT 8
#define LONGEST 1500

static struct entry {
    bool is_set;
    unsigned iif, oif_count;
    uint16_t oifs[RIG_PORTS];
    struct sf_stream_totals totals;
} entries[2][2][GROUPS][SOURCES + 1]; /* by VRF, family, group and source */

static struct port {
    bool is_red, is_on, is_up;
    unsigned mtu;
    unsigned expected[PACKETS], expected_count, sent_count; /* serial numbers, in this round */
    unsigned next[RIG_DEVICES]; /* a bond keeps only the order of each member's */
    uint64_t sent_bytes;
} ports[RIG_PORTS];

/* As they should leave. */
static struct datagram {
    unsigned size;
    uint8_t bytes[LONGEST];
} datagrams[PACKETS];

static uint64_t seed = 25, reasons[SF_REASON_COUNT], punts, on_device[RIG_DEVICES];
static unsigned packets;

static unsigned draw(unsigned limit)
{
    return sf_random_below(&seed, limit);
}

static struct sf_stream_id stream_of(bool red, bool ipv6, unsigned group, unsigned source)
{
    const enum sf_family family = ipv6 ? SF_IPV6 : SF_IPV4;
    return (struct sf_stream_id){source == ANY ? (struct sf_address){} : rig_source(family, source),
                                 rig_group(family, group), red ? RED : SF_MAIN_VRF};
}

static void change_entry(struct entry *entry, const struct sf_stream_id *stream)
{
    if (draw(2)) {
        sf_mfib_delete(rig.mfib, stream);
        *entry = (struct entry){};
        return;
    }
    entry->is_set = true;
    entry->iif = draw(4) ? draw(SENDERS) : draw(8) ? SF_IIF_BY_ROUTE : SF_IIF_NONE;
    entry->oif_count = draw(8) ? draw(5) : draw(RIG_PORTS);
    for (unsigned i = 0, first = draw(2 * SENDERS); i < entry->oif_count; i++)
        entry->oifs[i] = (first + 3 * i) % RIG_PORTS;
    struct sf_error error;
    assert_true(sf_mfib_set(rig.mfib, stream, entry->iif, entry->oifs, entry->oif_count, &error));
}

static void vary_port(unsigned number)
{
    struct port *port = &ports[number];
    port->is_red = !draw(3);
    port->is_on = draw(8);
    port->is_up = draw(4);
    port->mtu = draw(3) ? LONGEST : 100;
    port->expected_count = port->sent_count = 0;
    memset(port->next, 0, sizeof(port->next));
    sf_publish_port_vrf(rig.engine, number, port->is_red ? RED : SF_MAIN_VRF);
    sf_publish_multicast(rig.engine, number, port->is_on);
    sf_publish_port_mtu(rig.engine, number, port->mtu);
    sf_publish_port_up(rig.engine, number, port->is_up);
}

static void set_ttl(uint8_t *ip, unsigned ttl)
{
    if (sf_ip_version(ip) == 6) {
        ((struct sf_ipv6 *)ip)->hop_limit = ttl;
        return;
    }
    ((struct sf_ipv4 *)ip)->ttl = ttl;
    sf_ipv4_seal((struct sf_ipv4 *)ip);
}

/* Makes the packet one that may not cross, whatever the MFIB has. */
static void spoil(uint8_t *ip, unsigned size)
{
    static const uint8_t sources4[][2] = {{0, 1}, {127, 0}, {169, 254}, {224, 1}, {240, 1}};
    static const uint8_t sources6[][16] = {{}, {[15] = 1}, {0xfe, 0x80}, {0xff, 0x3e}};
    static const uint8_t mld_types[] = {130, 131, 132, 143};
    struct sf_ipv4 *ipv4 = (void *)ip;
    struct sf_ipv6 *ipv6 = (void *)ip;
    const unsigned how = draw(3);
    if (sf_ip_version(ip) == 4) {
        if (how == 0)
            memcpy(ip + offsetof(struct sf_ipv4, source), sources4[draw(RTE_DIM(sources4))], 2);
        if (how == 1)
            ipv4->protocol = IPPROTO_IGMP;
        sf_ipv4_seal(ipv4);
        ipv4->checksum ^= how == 2;
    } else if (how == 0) {
        memcpy(ipv6->source, sources6[draw(RTE_DIM(sources6))], sizeof(ipv6->source));
    } else if (how == 1) {
        ipv6->next_header = IPPROTO_HOPOPTS;
        memcpy(ipv6 + 1, (uint8_t[]){IPPROTO_ICMPV6, 0, 5, 2, 0, 0, 1, 0, mld_types[draw(4)]}, 9);
    } else {
        ipv6->payload_length = rte_cpu_to_be_16(size + 100);
    }
}

/* Notes the copies that are due, and returns the packet's reason. */
static enum sf_reason copy_by(struct entry *entry, unsigned ingress, unsigned size)
{
    bool any_sent = false;
    unsigned too_big = 0;
    for (unsigned i = 0; i < entry->oif_count; i++) {
        struct port *port = &ports[entry->oifs[i]];
        if (!port->is_up || entry->oifs[i] == ingress)
            continue;
        too_big += size > port->mtu;
        if (size <= port->mtu) {
            port->expected[port->expected_count++] = packets;
            any_sent = true;
        }
    }
    entry->totals.dropped_copies += too_big;
    return any_sent ? SF_REASON_REPLICATED : too_big ? SF_REASON_COPY_TOO_BIG : SF_REASON_NO_OIF;
}

static enum sf_reason model(struct entry *of_group, unsigned source, unsigned ingress, unsigned ttl,
                            unsigned size)
{
    struct entry *entry = &of_group[of_group[source].is_set ? source : ANY];
    if (!ports[ingress].is_on || !entry->is_set)
        return SF_REASON_LINK_MULTICAST;
    const bool by_route =
        source == ROUTED_SOURCE && !ports[ingress].is_red && ingress == ROUTED_PORT;
    if (entry->iif != ingress && !(entry->iif == SF_IIF_BY_ROUTE && by_route)) {
        entry->totals.wrong_iif++;
        return SF_REASON_WRONG_IIF;
    }
    entry->totals.packets++;
    entry->totals.bytes += size;
    return ttl < 2 ? SF_REASON_MULTICAST_TTL : copy_by(entry, ingress, size);
}

/* Gives it a trailer, or has its driver take off its tag. */
static void vary_frame(struct rte_mbuf *packet, unsigned ingress)
{
    const unsigned trailer = draw(4) ? 0 : draw(40);
    memset(rte_pktmbuf_append(packet, trailer), 0, trailer);
    if (ingress > RIG_BOND && draw(2)) {
        sf_link_remove_tags(packet, SF_TAG_SIZE);
        packet->ol_flags = RTE_MBUF_F_RX_VLAN_STRIPPED;
        packet->vlan_tci = ingress;
    }
}

static struct rte_mbuf *receive(unsigned slot)
{
    if (packets == PACKETS)
        rig_stop();
    if (packets == PACKETS || !draw(50))
        return NULL;
    const unsigned link = RTE_MIN(slot, (unsigned)RIG_BOND), vlan = link + RIG_BOND + 1;
    const unsigned ingress = vlan < SENDERS && draw(2) ? vlan : link;
    const bool red = ports[ingress].is_red, ipv6 = draw(2);
    const unsigned group = draw(GROUPS), source = draw(SOURCES),
                   ttl = draw(8) ? 2 + draw(254) : draw(2);
    const unsigned size = (ipv6 ? 60 : 36) + (draw(2) ? draw(70) : draw(LONGEST - 59));
    const struct sf_stream_id stream = stream_of(red, ipv6, group, source);
    struct rte_mbuf *packet = rig_packet(ingress, &stream.source, &stream.group, size, packets);
    uint8_t *ip = (uint8_t *)sf_ip_of(sf_ethernet_of(packet));
    set_ttl(ip, ttl);

    const bool is_spoilt = !draw(6);
    if (is_spoilt)
        spoil(ip, size);
    enum sf_reason reason = is_spoilt
                                ? SF_REASON_LINK_MULTICAST
                                : model(entries[red][ipv6][group], source, ingress, ttl, size);
    if (!is_spoilt && !draw(8)) { /* sent to the router's own MAC address */
        sf_ethernet_of(packet)->destination[0] = 2;
        reason = reason == SF_REASON_LINK_MULTICAST ? SF_REASON_IP_MULTICAST : reason;
    }
    reasons[reason]++;
    punts += reason != SF_REASON_REPLICATED && reason != SF_REASON_NO_OIF &&
             reason != SF_REASON_COPY_TOO_BIG;
    struct datagram *datagram = &datagrams[packets++];
    memcpy(datagram->bytes, ip, datagram->size = size);
    set_ttl(datagram->bytes, ttl - 1);
    vary_frame(packet, ingress);
    return packet;
}

static const struct datagram *next_expected(unsigned slot, unsigned number)
{
    struct port *port = &ports[number];
    for (;;) {
        assert_true(port->next[slot] < port->expected_count);
        const struct datagram *datagram = &datagrams[port->expected[port->next[slot]++]];
        if (sf_flow_device(rig.forwarding, &rig.forwarding->ports[number], datagram->bytes,
                           datagram->size)
                ->slot == slot)
            return datagram;
    }
}

static void sent(unsigned slot, unsigned number, const struct rte_mbuf *packet)
{
    struct port *port = &ports[number];
    const struct datagram *datagram = next_expected(slot, number);
    const uint8_t *ip = datagram->bytes;
    const bool ipv6 = sf_ip_version(ip) == 6;

    uint8_t frame[LONGEST + 60] = {}, *at = frame;
    at = mempcpy(at,
                 ipv6 ? (uint8_t[]){0x33, 0x33, ip[36], ip[37], ip[38], ip[39]}
                      : (uint8_t[]){1, 0, 0x5e, ip[17] & 0x7f, ip[18], ip[19]},
                 6);
    at = mempcpy(at, (uint8_t[]){2, 1, 2, 3, 4, number}, 6);
    at = mempcpy(at, (uint8_t[]){0x81, 0, 0, number}, number > RIG_BOND ? 4 : 0);
    at = mempcpy(at, ipv6 ? (uint8_t[]){0x86, 0xdd} : (uint8_t[]){8, 0}, 2);
    at = mempcpy(at, ip, datagram->size);
    assert_in_range(packet->pkt_len, RTE_MAX(at - frame, 60), RTE_MAX(at - frame, 64));
    assert_int_equal(packet->data_len, packet->pkt_len);
    assert_memory_equal(sf_ethernet_of(packet), frame, packet->pkt_len);
    port->sent_count++;
    port->sent_bytes += packet->pkt_len;
    on_device[slot]++;
}

static void add_route_to_source(void)
{
    static struct sf_hop hop;
    static struct sf_hop_block block = {{NULL, &hop}};
    static struct sf_route_table table;
    hop.adjacency = sf_adjacency_make(SF_ACTION_ON_LINK, ROUTED_PORT, 0);
    struct sf_fib *fib = rig.forwarding->fibs[SF_MAIN_VRF];
    for (unsigned ipv6 = 0; ipv6 < 2; ipv6++) {
        struct sf_prefix host = {stream_of(false, ipv6, 0, ROUTED_SOURCE).source, ipv6 ? 128 : 32};
        assert_int_equal(sf_fib_set(fib, &host, 1), 0);
    }
    table.fib = rig.forwarding->fibs[RED] = fib;
    rig.forwarding->hop_blocks[0] = &block;
    rig.forwarding->tables[SF_MAIN_VRF] = &table;
}

/* Compares the counters of every stream, and then changes some. */
static void check_and_vary_entries(void)
{
    for (unsigned i = 0; i < 4 * GROUPS * (SOURCES + 1); i++) {
        const unsigned red = i % 2, ipv6 = i / 2 % 2, group = i / 4 % GROUPS,
                       source = i / 4 / GROUPS;
        const struct sf_stream_id stream = stream_of(red, ipv6, group, source);
        struct entry *entry = &entries[red][ipv6][group][source];
        const struct sf_stream_totals totals = sf_mfib_totals(rig.mfib, &stream);
        assert_memory_equal(&totals, &entry->totals, sizeof(totals));
        if (!draw(3))
            change_entry(entry, &stream);
    }
}

static void every_copy_and_count_is_the_models(void **)
{
    const enum sf_vector cap = sf_vector_cap, best = sf_best_vector();
    rig.receive = receive;
    rig.sent = sent;
    add_route_to_source();
    for (unsigned round = 0; round < ROUNDS * (best + 1); round++) {
        sf_vector_cap = round % (best + 1);
        check_and_vary_entries();
        for (unsigned port = 0; port < RIG_PORTS; port++)
            vary_port(port);
        packets = 0;
        rig_run();
        for (unsigned port = 0; port < RIG_PORTS; port++) {
            assert_int_equal(ports[port].sent_count, ports[port].expected_count);
            assert_int_equal(rig.worker->counters.ports[port].tx_bytes, ports[port].sent_bytes);
        }
        for (unsigned reason = 0; reason < SF_REASON_COUNT; reason++)
            assert_int_equal(rig.worker->counters.total.reasons[reason], reasons[reason]);
        assert_int_equal(rig.punts, punts);
    }
    sf_vector_cap = cap;
    assert_int_equal(sf_histogram_count(&rig.worker->latency), PACKETS * ROUNDS * (best + 1));
    for (unsigned reason = SF_REASON_REPLICATED; reason <= SF_REASON_COPY_TOO_BIG; reason++)
        assert_true(reasons[reason] > 10);
    assert_true(on_device[RIG_BOND] > 10 && on_device[RIG_BOND + 1] > 10);
}

static const struct sf_mfib_entry *look_up(const struct sf_stream_id *stream)
{
    struct sf_stream_id streams[SF_BURST_SIZE];
    const struct sf_mfib_entry *found[SF_BURST_SIZE];
    streams[0] = *stream;
    return sf_mfib_look_up(rig.forwarding->mfib, streams, 1, found) ? found[0] : NULL;
}

/* Many share each address, so that its number must outlast some of them. */
static struct sf_stream_id many(unsigned i)
{
    return stream_of(i & 1, i & 2, i / 4 % 250, ANY + 1 + i / 1000);
}

static void a_hundred_thousand_streams_come_and_go_without_a_trace(void **)
{
    const unsigned count = 100000;
    const struct sf_mfib *mfib = rig.forwarding->mfib;
    for (unsigned i = 0; i < count; i++)
        rig_set((struct sf_stream_id[]){many(i)}, i % SF_MAX_PORTS, 0, i % 3);
    for (unsigned i = 0; i < count; i += 3)
        sf_mfib_delete(rig.mfib, (struct sf_stream_id[]){many(i)});
    for (unsigned i = 0; i < count; i++) {
        const struct sf_stream_id stream = many(i);
        const struct sf_mfib_entry *entry = look_up(&stream);
        assert_int_equal(entry ? entry->oif_count : 0, i % 3);
        assert_int_equal(entry ? entry->iif : SF_IIF_NONE, i % 3 ? i % SF_MAX_PORTS : SF_IIF_NONE);
        sf_mfib_delete(rig.mfib, &stream);
    }
    assert_int_equal(sf_cuckoo_stats(mfib->streams).keys + sf_cuckoo_stats(mfib->addresses).keys,
                     0);

    const struct sf_stream_id another = many(count);
    rig_set(&another, 0, 0, 0);
    assert_true(look_up(&another)->number < count);
}

static void only_groups_beyond_their_link_are_routable(void **)
{
    static const struct sf_address confined[] = {
        {{224, 0, 0, 255}, SF_IPV4}, {{255, 255, 255, 255}, SF_IPV4}, {{223, 0, 1, 1}, SF_IPV4},
        {{0xff, 0x00}, SF_IPV6},     {{0xff, 0x31}, SF_IPV6},         {{0xff, 0x32}, SF_IPV6}};
    static const struct sf_address routable[] = {
        {{224, 0, 1, 0}, SF_IPV4}, {{239, 255, 255, 255}, SF_IPV4}, {{0xff, 0x03}, SF_IPV6}};
    for (size_t i = 0; i < RTE_DIM(confined); i++)
        assert_false(sf_group_is_routable(&confined[i]));
    for (size_t i = 0; i < RTE_DIM(routable); i++)
        assert_true(sf_group_is_routable(&routable[i]));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(every_copy_and_count_is_the_models, rig_set_up,
                                        rig_tear_down),
        cmocka_unit_test_setup_teardown(a_hundred_thousand_streams_come_and_go_without_a_trace,
                                        rig_set_up, rig_tear_down),
        cmocka_unit_test(only_groups_beyond_their_link_are_routable),
    };
    print_message("Instruction sets: up to %s\n", sf_vector_name(sf_best_vector()));
    return cmocka_run_group_tests(tests, NULL, NULL);
}
