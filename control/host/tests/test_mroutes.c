/* Linux's multicast routes, in the messages of net/ipv4/ipmr.c and net/ipv6/ip6mr.c. The build
 * machine's kernel may have no multicast routing; scripts/guest/tests runs a real pimd. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "control/commands/tests/offline.h"
#include "control/host/kernel.h"
#include "control/host/mroutes.h"
#include "control/host/tests/resync.h"
#include "control/route_files/address.h"
#include "control/router/mrib.h"

#define PIMREG 9
#define RED_TABLE 101

static struct sf_router *router;
static struct sf_kernel kernel;
static struct sf_error error;

/* The interfaces from 1 to 4 are the twins of these. */
static struct sf_interface *port_of(const void *, unsigned index)
{
    static const char *const names[] = {"0", "1", "p0", "r"};
    return index - 1 < RTE_DIM(names) ? sf_ports_find(&router->ports, names[index - 1]) : NULL;
}

static void act_on_news(void)
{
    for (struct sf_fact *fact; (fact = sf_model_take_news(&kernel.model));) {
        assert_true(sf_mroutes_review(router, &kernel.model, fact, &error));
        sf_model_file(&kernel.model, fact);
    }
}

static void end_resync(void)
{
    run_resync_out(&kernel);
    act_on_news();
}

static int set_up(void **)
{
    router = configured_router();
    sf_main_vrf(router)->table = RT_TABLE_MAIN;
    sf_kernel_init(&kernel, &router->vrfs, port_of, NULL);
    assert_true(sf_kernel_add_table(&kernel, RT_TABLE_MAIN, sf_main_vrf(router), &error));
    sf_kernel_begin_resync(&kernel);
    end_resync();
    return 0;
}

static int tear_down(void **)
{
    sf_kernel_release(&kernel);
    return 0;
}

static struct sf_address address_of(const char *text)
{
    struct sf_address address = {};
    assert_true(!text || sf_parse_address(text, &address, &error));
    return address;
}

struct mroute {
    const char *group, *source;
    unsigned iif, oifs[4];
    uint32_t table; /* or 0 for the default one */
    unsigned flags;
};

static const struct nlmsghdr *message_of(unsigned type, struct mroute mroute)
{
    static struct sf_netlink_request space;
    struct sf_address group = address_of(mroute.group), source = address_of(mroute.source);
    bool is_ipv4 = group.family == SF_IPV4;
    uint8_t bits = sf_family_bits(group.family);
    struct rtmsg header = {.rtm_family = is_ipv4 ? RTNL_FAMILY_IPMR : RTNL_FAMILY_IP6MR,
                           .rtm_dst_len = bits,
                           .rtm_src_len = bits,
                           .rtm_protocol = RTPROT_MROUTED,
                           .rtm_type = RTN_MULTICAST,
                           .rtm_flags = mroute.flags};
    struct nlmsghdr *message = sf_netlink_begin(&space, type, 0, &header, sizeof(header));
    uint32_t default_table = is_ipv4 ? RT_TABLE_DEFAULT : RT_TABLE_MAIN;
    mnl_attr_put_u32(message, RTA_TABLE, mroute.table ? mroute.table : default_table);
    mnl_attr_put(message, RTA_SRC, bits / 8, source.bytes);
    mnl_attr_put(message, RTA_DST, bits / 8, group.bytes);
    if (mroute.iif)
        mnl_attr_put_u32(message, RTA_IIF, mroute.iif);
    struct rtnexthop paths[RTE_DIM(mroute.oifs)];
    unsigned count = 0;
    for (; mroute.oifs[count]; count++)
        paths[count] = (struct rtnexthop){sizeof(paths[0]), 0, 1, (int)mroute.oifs[count]};
    mnl_attr_put(message, RTA_MULTIPATH, count * sizeof(paths[0]), paths);
    return message;
}

static void notice(unsigned type, struct mroute mroute)
{
    sf_kernel_take_notice(&kernel, message_of(type, mroute));
    act_on_news();
}

static void dump(struct mroute mroute)
{
    struct sf_dumped dumped = {{.kind = SF_MROUTE_FACT}, message_of(RTM_NEWROUTE, mroute), false};
    sf_kernel_take_dumped(&kernel, &dumped);
    act_on_news();
}

/* "IIF>OIF,OIF," or "" for no entry. */
static const char *ports_of(const char *vrf, const char *group, const char *source)
{
    static char text[64];
    struct sf_stream_id stream = {address_of(source), address_of(group),
                                  sf_vrfs_find(&router->vrfs, vrf)->number};
    struct sf_stream_state state;
    if (!sf_mrib_describe(router->mrib, &stream, &state))
        return "";
    char *end = stpcpy(stpcpy(text, router->ports.by_number[state.iif]->request.name), ">");
    for (unsigned i = 0; i < state.oif_count; i++)
        end = stpcpy(stpcpy(end, router->ports.by_number[state.oifs[i]]->request.name), ",");
    return text;
}

#define G "233.252.0.1"
#define S "192.0.2.9"

static void notices_add_change_and_delete(void **)
{
    static const char *const streams[][2] = {
        {G, S}, {G, NULL}, {"ff3e::1", "2001:db8::9"}, {"ff0e::1", NULL}};
    for (unsigned i = 0; i < RTE_DIM(streams); i++) {
        const char *group = streams[i][0], *source = streams[i][1];
        notice(RTM_NEWROUTE, (struct mroute){group, source, 1, .oifs = {1, 2, PIMREG}});
        assert_string_equal(ports_of(NULL, group, source), "0>1,");
        notice(RTM_NEWROUTE, (struct mroute){group, source, 2, .oifs = {3, 1}});
        assert_string_equal(ports_of(NULL, group, source), "1>0,p0,");
        notice(RTM_NEWROUTE, (struct mroute){group, source, .iif = 2});
        assert_string_equal(ports_of(NULL, group, source), "1>");
        notice(RTM_DELROUTE, (struct mroute){group, source, .iif = 2});
        assert_int_equal(sf_mrib_stream_count(router->mrib), 0);
    }
    assert_null(kernel.model.tree);
    assert_int_equal(sf_kernel_review(&kernel), SF_IN_STEP);
}

static void what_is_not_for_the_ports_is_ignored(void **)
{
    notice(RTM_NEWROUTE, (struct mroute){G, S, 1, .oifs = {2}});
    notice(RTM_DELROUTE, (struct mroute){G, S, .flags = RTNH_F_UNRESOLVED});
    assert_string_equal(ports_of(NULL, G, S), "0>1,");
    notice(RTM_NEWROUTE, (struct mroute){G, S, PIMREG, .oifs = {2}});
    notice(RTM_NEWROUTE, (struct mroute){"0.0.0.0", NULL, 1, .oifs = {2}});
    notice(RTM_NEWROUTE, (struct mroute){"224.0.0.5", S, 1, .oifs = {2}});
    notice(RTM_NEWROUTE, (struct mroute){G, S, 1, {2}, .table = RED_TABLE + 1});
    sf_main_vrf(router)->table = 0;
    notice(RTM_NEWROUTE, (struct mroute){G, S, 1, .oifs = {2}});
    assert_int_equal(sf_mrib_stream_count(router->mrib), 0);
}

static void a_vrf_follows_the_table_of_its_number(void **)
{
    notice(RTM_NEWROUTE, (struct mroute){G, S, 4, {2}, .table = RED_TABLE});
    assert_string_equal(ports_of("red", G, S), "r>1,");
    assert_string_equal(ports_of(NULL, G, S), "");
}

static void an_overrun_is_mended_by_a_dump_that_notices_beat(void **)
{
    static const char *const groups[] = {"233.252.0.1", "233.252.0.2", "233.252.0.3"};
    for (unsigned i = 0; i < RTE_DIM(groups); i++)
        notice(RTM_NEWROUTE, (struct mroute){groups[i], S, 1, .oifs = {2}});
    sf_kernel_lose_track(&kernel, NULL);
    sf_kernel_begin_resync(&kernel);
    notice(RTM_NEWROUTE, (struct mroute){groups[0], S, 1, .oifs = {3}});
    dump((struct mroute){groups[0], S, 1, .oifs = {2}});
    dump((struct mroute){groups[1], S, 2, .oifs = {1}});
    assert_string_equal(ports_of(NULL, groups[2], S), "0>1,");
    end_resync();
    assert_string_equal(ports_of(NULL, groups[0], S), "0>p0,");
    assert_string_equal(ports_of(NULL, groups[1], S), "1>0,");
    assert_string_equal(ports_of(NULL, groups[2], S), "");
}

static void a_dump_that_a_deletion_disturbed_removes_nothing_and_is_repeated(void **)
{
    const struct mroute skipped = {G, S, 1, .oifs = {2}}, gone = {G, NULL, 1, .oifs = {2}};
    notice(RTM_NEWROUTE, skipped);
    notice(RTM_NEWROUTE, gone);
    sf_model_doubt_mroutes(&kernel.model);
    sf_kernel_begin_resync(&kernel);
    notice(RTM_DELROUTE, gone);
    dump(gone);
    end_resync();
    assert_string_equal(ports_of(NULL, G, S), "0>1,");
    assert_string_equal(ports_of(NULL, G, NULL), "");
    assert_int_equal(sf_kernel_review(&kernel), SF_STALE);

    sf_kernel_begin_resync(&kernel);
    end_resync();
    assert_string_equal(ports_of(NULL, G, S), "");
    assert_int_equal(sf_kernel_review(&kernel), SF_IN_STEP);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(notices_add_change_and_delete),
        TEST(what_is_not_for_the_ports_is_ignored),
        TEST(a_vrf_follows_the_table_of_its_number),
        TEST(an_overrun_is_mended_by_a_dump_that_notices_beat),
        TEST(a_dump_that_a_deletion_disturbed_removes_nothing_and_is_repeated),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
