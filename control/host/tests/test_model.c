/* What the end-to-end tests cannot stage: a notice that crosses a dump, and Linux's VRF devices,
 * which the build machine's kernel may lack. */
#include <net/if.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "control/host/kernel.h"
#include "control/host/tests/resync.h"
#include "control/router/router.h"

#define TABLE 100

static struct sf_router *router;
static struct sf_kernel kernel;
static struct sf_netlink_request space;

static struct sf_interface *no_twins(const void *context, unsigned index)
{
    (void)context, (void)index;
    return NULL;
}

static int set_up(void **state)
{
    (void)state;
    struct sf_error error;
    router = sf_router_create(true, 1, &error);
    sf_kernel_init(&kernel, &router->vrfs, no_twins, NULL);
    return !sf_kernel_add_table(&kernel, TABLE, sf_main_vrf(router), &error);
}

static int tear_down(void **state)
{
    (void)state;
    sf_kernel_release(&kernel);
    sf_router_destroy(router);
    return 0;
}

static struct nlmsghdr *link_message(unsigned type, int index, unsigned flags)
{
    struct ifinfomsg link = {.ifi_index = index, .ifi_flags = flags};
    return sf_netlink_begin(&space, type, 0, &link, sizeof(link));
}

static void take_dumped(const struct nlmsghdr *message)
{
    sf_kernel_take_dumped(&kernel, &(struct sf_dumped){{.kind = SF_LINK_FACT}, message, false});
}

static void end_resync(void)
{
    run_resync_out(&kernel);
    for (struct sf_fact *fact; (fact = sf_model_take_news(&kernel.model));)
        sf_model_file(&kernel.model, fact);
}

static void a_notice_beats_the_dump_and_the_unheard_of_are_swept(void **state)
{
    (void)state;
    for (int index = 1; index <= 4; index++)
        sf_kernel_take_notice(&kernel, link_message(RTM_NEWLINK, index, 0));
    sf_kernel_begin_resync(&kernel);
    sf_kernel_take_notice(&kernel, link_message(RTM_NEWLINK, 1, IFF_UP));
    sf_kernel_take_notice(&kernel, link_message(RTM_DELLINK, 2, 0));
    sf_kernel_take_notice(&kernel, link_message(RTM_DELLINK, 5, 0));
    for (int index = 1; index <= 6; index++)
        if (index != 4)
            take_dumped(link_message(RTM_NEWLINK, index, IFF_PROMISC));
    end_resync();

    static const unsigned flags[] = {[1] = IFF_UP, [3] = IFF_PROMISC, [6] = IFF_PROMISC};
    for (unsigned index = 1; index <= 6; index++) {
        const struct sf_fact *link = sf_model_link(&kernel.model, index);
        assert_int_equal(link != NULL, flags[index] != 0);
        assert_int_equal(link ? link->link.flags : 0, flags[index]);
    }
}

static void an_interrupted_dump_sweeps_nothing_and_is_repeated(void **state)
{
    (void)state;
    sf_kernel_take_notice(&kernel, link_message(RTM_NEWLINK, 1, 0));
    sf_kernel_begin_resync(&kernel);
    struct nlmsghdr *other = link_message(RTM_NEWLINK, 2, 0);
    other->nlmsg_flags |= NLM_F_DUMP_INTR;
    take_dumped(other);
    end_resync();
    assert_non_null(sf_model_link(&kernel.model, 1));
    assert_int_equal(sf_kernel_review(&kernel), SF_STALE);

    sf_kernel_begin_resync(&kernel);
    end_resync();
    assert_int_equal(sf_kernel_review(&kernel), SF_IN_STEP);
    assert_null(kernel.model.tree);
}

static void take_vrf_device(int index, const char *name, uint32_t table)
{
    struct nlmsghdr *message = link_message(RTM_NEWLINK, index, IFF_UP);
    mnl_attr_put_strz(message, IFLA_IFNAME, name);
    struct nlattr *about = mnl_attr_nest_start(message, IFLA_LINKINFO);
    mnl_attr_put_strz(message, IFLA_INFO_KIND, "vrf");
    struct nlattr *data = mnl_attr_nest_start(message, IFLA_INFO_DATA);
    mnl_attr_put_u32(message, IFLA_VRF_TABLE, table);
    mnl_attr_nest_end(message, data);
    mnl_attr_nest_end(message, about);
    sf_kernel_take_notice(&kernel, message);
}

/* The VRF that the default route leads into once Linux has it by that interface; "" for none. */
static const char *route_by(unsigned interface)
{
    struct rtmsg route = {.rtm_family = AF_INET, .rtm_table = TABLE, .rtm_type = RTN_UNICAST};
    struct nlmsghdr *message =
        sf_netlink_begin(&space, RTM_NEWROUTE, NLM_F_REPLACE, &route, sizeof(route));
    mnl_attr_put_u32(message, RTA_OIF, interface);
    sf_kernel_take_notice(&kernel, message);
    const struct sf_next_hop *followed =
        sf_rib_route(sf_main_vrf(router)->rib, &(struct sf_prefix){.address.family = SF_IPV4}, 0);
    assert_true(!followed || followed->key.kind == SF_ROUTE_LOOKUP);
    return followed ? followed->key.next_vrf : "";
}

static void a_route_to_a_vrf_device_leads_into_that_vrf(void **state)
{
    (void)state;
    struct sf_error error;
    assert_non_null(sf_vrfs_add(&router->vrfs, "red", 0, SF_FROM_CONFIG, &error));
    assert_non_null(sf_vrfs_add(&router->vrfs, "a-rather-long-name", 102, SF_FROM_CONFIG, &error));
    take_vrf_device(1, "red", 1 << 30);
    take_vrf_device(2, "a-rath-12345678", 102);
    take_vrf_device(3, "mgmt", 103);
    sf_kernel_take_notice(&kernel, link_message(RTM_NEWLINK, 4, IFF_UP));
    assert_string_equal(route_by(1), "red");
    assert_string_equal(route_by(2), "a-rather-long-name");
    assert_string_equal(route_by(3), "");
    assert_string_equal(route_by(4), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_notice_beats_the_dump_and_the_unheard_of_are_swept,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(an_interrupted_dump_sweeps_nothing_and_is_repeated, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_route_to_a_vrf_device_leads_into_that_vrf, set_up,
                                        tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
