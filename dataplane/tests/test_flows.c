/* How flows are hashed, and shared among paths. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <netinet/in.h>
#include <stdlib.h>

#include "dataplane/flow.h"
#include "dataplane/group.h"

static struct sf_forwarding first_router = {.flow_salt = 1}, second_router = {.flow_salt = 2};

struct datagram {
    uint8_t bytes[128];
    unsigned size;
};

/* Between hosts that differ in their last two bytes. */
static struct datagram datagram(bool ipv6, uint8_t protocol, uint16_t from, uint16_t to,
                                const void *payload, unsigned size)
{
    struct datagram made = {.size = (ipv6 ? 40 : 20) + size};
    if (ipv6)
        *(struct sf_ipv6 *)made.bytes =
            (struct sf_ipv6){RTE_BE32(6 << 28),
                             rte_cpu_to_be_16(size),
                             protocol,
                             64,
                             {0x20, 1, 0xd, 0xb8, [14] = from >> 8, from},
                             {0x20, 1, 0xd, 0xb8, [14] = to >> 8, to}};
    else
        *(struct sf_ipv4 *)made.bytes =
            (struct sf_ipv4){SF_IPV4_PLAIN, .total_length = rte_cpu_to_be_16(made.size),
                             .protocol = protocol, .source = rte_cpu_to_be_32(0xc6120000 + from),
                             .destination = rte_cpu_to_be_32(0xc6120000 + to)};
    memcpy(made.bytes + made.size - size, payload, size);
    return made;
}

static uint32_t hash(struct datagram packet)
{
    return sf_flow_hash(packet.bytes, packet.size);
}

static struct sf_group *group_of(const struct sf_group_member *members, unsigned count)
{
    struct sf_group *group = sf_group_create(members, count);
    sf_group_deal(group, UINT64_MAX >> (64 - count));
    return group;
}

static void fragments_of_a_datagram_share_a_flow(void **state)
{
    (void)state;
    struct datagram a = datagram(false, IPPROTO_UDP, 1, 2, "abcd", 4);
    struct datagram b = datagram(false, IPPROTO_UDP, 1, 2, "abce", 4);
    assert_int_not_equal(hash(a), hash(b));
    ((struct sf_ipv4 *)a.bytes)->fragment = SF_IPV4_MORE_FRAGMENTS;
    ((struct sf_ipv4 *)b.bytes)->fragment = RTE_BE16(100);
    assert_int_equal(hash(a), hash(b));
}

static void options_do_not_change_a_flow(void **state)
{
    (void)state;
    struct datagram with_options = datagram(false, IPPROTO_TCP, 1, 2, "\1\1\1\1abcd", 8);
    with_options.bytes[0]++;
    assert_int_equal(hash(with_options), hash(datagram(false, IPPROTO_TCP, 1, 2, "abcd", 4)));
}

static void an_icmp_error_joins_the_flow_that_it_is_about(void **state)
{
    (void)state;
    for (unsigned ipv6 = 0; ipv6 < 2; ipv6++) {
        struct datagram request = datagram(ipv6, IPPROTO_TCP, 1, 2, "abcd", 4);
        struct datagram reply = datagram(ipv6, IPPROTO_TCP, 2, 1, "cdab", 4);
        uint8_t icmp[64] = {ipv6 ? 2 : 3}, protocol = ipv6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP;
        memcpy(icmp + 8, reply.bytes, reply.size);
        assert_int_equal(hash(datagram(ipv6, protocol, 3, 2, icmp, 8 + reply.size)), hash(request));
        icmp[0] = ipv6 ? 128 : 8; /* an echo request quotes nothing */
        assert_int_equal(hash(datagram(ipv6, protocol, 3, 2, icmp, 8 + reply.size)),
                         hash(datagram(ipv6, protocol, 3, 2, icmp, 0)));
    }
}

/* Whichever one field counts upward, two routers in series and a bond fill all eight ways alike. */
static void routers_in_series_and_bonds_split_flows_independently(void **state)
{
    (void)state;
    struct sf_group *group = group_of((struct sf_group_member[]){{1, 1}, {2, 1}}, 2);
    static struct sf_device members[2] = {{.slot = 0}, {.slot = 1}};
    const struct sf_port bond = {.device = members, .device_bit = 1};
    first_router.devices[0] = &members[0];
    first_router.devices[1] = &members[1];
    first_router.bonds[0] = group;
    first_router.bond_mask = 1;
    for (unsigned variant = 0; variant < 8; variant++) {
        unsigned ways[8] = {0};
        for (unsigned i = 0; i < 8000; i++) {
            uint16_t fields[4] = {1, 2, 3, 4};
            fields[variant % 4] = variant % 4 < 2 ? i : rte_cpu_to_be_16(i);
            struct datagram packet =
                datagram(variant / 4, IPPROTO_UDP, fields[0], fields[1], fields + 2, 4);
            ways[4 * sf_flow_device(&first_router, &bond, packet.bytes, packet.size)->slot +
                 2 * sf_flow_path(&first_router, group, packet.bytes, packet.size) +
                 sf_flow_path(&second_router, group, packet.bytes, packet.size)]++;
        }
        for (unsigned way = 0; way < 8; way++)
            assert_in_range(ways[way], 880, 1120);
    }
    free(group);
}

static void paths_get_buckets_by_weight(void **state)
{
    (void)state;
    for (uint64_t name = 0; name < 800; name += 4) {
        const unsigned step = name % 8 / 4; /* equal weights, then 1, 2, 3 and 4 */
        struct sf_group_member members[4];
        for (unsigned i = 0; i < 4; i++)
            members[i] = (struct sf_group_member){name + i, 1 + step * i};
        struct sf_group *group = group_of(members, 4);
        unsigned shares[4] = {0};
        for (unsigned bucket = 0; bucket < SF_GROUP_BUCKETS; bucket++)
            shares[group->buckets[bucket]]++;
        for (unsigned i = 0; i < 4; i++) {
            unsigned fair = SF_GROUP_BUCKETS * members[i].weight / (4 + 6 * step);
            assert_in_range(shares[i], fair - SF_GROUP_BUCKETS / 50, fair + SF_GROUP_BUCKETS / 50);
        }
        free(group);
    }
}

static void only_a_lost_paths_buckets_move_however_it_is_lost(void **state)
{
    (void)state;
    const struct sf_group_member four[] = {{11, 1}, {12, 2}, {13, 1}, {14, 1}};
    struct sf_group *whole = group_of(four, 4), *failed = group_of(four, 4);
    struct sf_group *other = group_of((struct sf_group_member[]){four[3], four[0], four[1]}, 3);
    sf_group_deal(failed, 0xf & ~4);
    for (unsigned bucket = 0; bucket < SF_GROUP_BUCKETS; bucket++) {
        unsigned before = whole->buckets[bucket], after = failed->buckets[bucket];
        assert_true(before == 2 ? after != 2 : after == before);
        assert_int_equal(other->members[other->buckets[bucket]].identity,
                         failed->members[after].identity);
    }
    sf_group_deal(failed, 0xf);
    assert_memory_equal((void *)failed->buckets, (void *)whole->buckets, SF_GROUP_BUCKETS);
    free(whole);
    free(failed);
    free(other);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fragments_of_a_datagram_share_a_flow),
        cmocka_unit_test(options_do_not_change_a_flow),
        cmocka_unit_test(an_icmp_error_joins_the_flow_that_it_is_about),
        cmocka_unit_test(routers_in_series_and_bonds_split_flows_independently),
        cmocka_unit_test(paths_get_buckets_by_weight),
        cmocka_unit_test(only_a_lost_paths_buckets_move_however_it_is_lost),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
