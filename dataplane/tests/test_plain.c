/* The quick tests for a plain packet must pass nothing that the full checks would stop. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "dataplane/ipv4.h"
#include "dataplane/ipv4_avx2.h"
#include "dataplane/ipv6.h"
#include "dataplane/link.h"
#include "tables/cpu.h"

#define PACKETS 16
#define FRAME_SIZE 80

static const struct sf_device device = {.mac = {2, 0, 0, 0, 0, 1}};
static struct rte_mbuf mbufs[PACKETS];
static uint8_t buffers[PACKETS][2 * FRAME_SIZE];
static struct sf_burst burst = {.device = &device, .count = PACKETS};

static void reset(unsigned at, rte_be16_t type)
{
    struct rte_mbuf *packet = burst.packets[at] = &mbufs[at];
    *packet = (struct rte_mbuf){.buf_addr = memset(buffers[at], 0, sizeof(buffers[at])),
                                .data_off = at,
                                .pkt_len = FRAME_SIZE + at,
                                .data_len = FRAME_SIZE};
    *sf_ethernet_of(packet) = (struct sf_ethernet){{2, 0, 0, 0, 0, 1}, {2}, type};
    if (type == SF_TYPE_IPV6) {
        *(struct sf_ipv6 *)sf_payload_of(packet) = (struct sf_ipv6){
            RTE_BE32(6 << 28), RTE_BE16(8), 17, 64, {0x20, 1, 0xd, 0xb8}, {0x20, 1, 0xd, 0xb8}};
        return;
    }
    struct sf_ipv4 *ip = sf_payload_of(packet);
    *ip = (struct sf_ipv4){SF_IPV4_PLAIN, .total_length = RTE_BE16(46), .ttl = 64,
                           .source = RTE_BE32(0xc0000201),
                           .destination = rte_cpu_to_be_32(0xc6336400 + at)};
    sf_ipv4_seal(ip);
}

static void check_vector_code(unsigned at, bool is_plain)
{
#ifdef __x86_64__
    if (!sf_use_avx2())
        return;
    struct sf_lookups lookups;
    uint32_t destinations[SF_BURST_SIZE];
    size_t count = sf_ipv4_enlist_avx2(&burst, &lookups, destinations);
    assert_int_equal(count, is_plain ? PACKETS : at / 8 * 8);
    for (size_t i = 0; i < count; i++) {
        const struct sf_ipv4 *ip = sf_payload_of(&mbufs[i]);
        assert_int_equal(destinations[i], rte_be_to_cpu_32(ip->destination));
        assert_int_equal(lookups.lengths[i], sf_payload_length(&mbufs[i]));
        assert_int_equal(lookups.positions[i], i);
        assert_ptr_equal(lookups.frames[i], sf_ethernet_of(&mbufs[i]));
    }
#endif
}

/* Judges one packet of a burst that is otherwise plain IPv4. Returns whether it was plain. */
static bool judge(unsigned at)
{
    struct rte_mbuf *packet = &mbufs[at];
    const struct sf_ethernet *frame = sf_ethernet_of(packet);
    bool link = sf_link_is_plain(sf_link_filter_of(&device), packet, frame);
    bool ipv4 = link && sf_ipv4_is_plain(packet, frame);
    bool ipv6 = link && sf_ipv6_is_plain(packet, frame);
    check_vector_code(at, ipv4);
    if (ipv4 || ipv6) {
        uint16_t ingress = 0;
        assert_int_equal(sf_link_check_fully(&device, packet, &ingress).verdict, SF_FORWARD);
        struct sf_fate fate =
            ipv4 ? sf_ipv4_check_fully(packet, false) : sf_ipv6_check_fully(NULL, packet, true);
        assert_int_equal(fate.verdict, SF_FORWARD);
    }
    reset(at, SF_TYPE_IPV4);
    return ipv4 || ipv6;
}

static void any_byte_may_have_any_value(void **state)
{
    (void)state;
    for (unsigned variant = 0; variant < 3; variant++) {
        unsigned plain = 0;
        for (unsigned change = 0; change < 54 * 256 * PACKETS; change++) {
            unsigned at = change % PACKETS;
            reset(at, variant == 2 ? SF_TYPE_IPV6 : SF_TYPE_IPV4);
            ((uint8_t *)sf_ethernet_of(&mbufs[at]))[change / PACKETS / 256] = change / PACKETS;
            if (variant == 1)
                sf_ipv4_seal(sf_payload_of(&mbufs[at]));
            plain += judge(at);
        }
        assert_in_range(plain, 26 * 256 * PACKETS, 46 * 256 * PACKETS);
    }
}

static void a_frame_may_end_anywhere_or_have_lost_its_tag(void **state)
{
    (void)state;
    for (unsigned at = 0; at < PACKETS; at++) {
        for (unsigned size = 0; size <= FRAME_SIZE; size++) {
            mbufs[at].data_len = size;
            assert_int_equal(judge(at), size >= 34);
            mbufs[at].pkt_len = mbufs[at].data_len = size;
            assert_int_equal(judge(at), size >= 60);
            reset(at, SF_TYPE_IPV6);
            mbufs[at].pkt_len = mbufs[at].data_len = size;
            assert_int_equal(judge(at), size >= 62);
        }
        mbufs[at].ol_flags = RTE_MBUF_F_RX_VLAN_STRIPPED;
        assert_false(judge(at));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_byte_may_have_any_value),
        cmocka_unit_test(a_frame_may_end_anywhere_or_have_lost_its_tag),
    };
    for (unsigned at = 0; at < PACKETS; at++)
        reset(at, SF_TYPE_IPV4);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
