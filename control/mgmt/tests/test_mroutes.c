/* The multicast RIB against a naive model, as workers and the saved state see it. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "control/commands/tests/allocation.h"
#include "control/commands/tests/offline.h"
#include "control/config/compare.h"
#include "control/config/plan.h"
#include "control/config/rehearsal.h"
#include "control/config/settle.h"
#include "control/config/text.h"
#include "control/route_files/address.h"
#include "control/router/mrib.h"
#include "tables/random.h"

#define PORTS 5
#define VRFS 2
#define GROUPS 2
#define SOURCES 3
#define ANY SOURCES /* as a source's number; a packet from it matches no (S,G) */

/* Some are named like keywords, which the configuration must survive. */
static const char *const port_names[PORTS] = {"a", "b", "oif", "vrf", "dev"};
static const char *const vrf_names[VRFS] = {"default", "red"};

static struct model {
    unsigned vrf_of[PORTS];
    struct wish {
        bool excludes;
        unsigned sources; /* a bit for each, as in `oifs` */
    } wishes[PORTS][GROUPS];
    struct route {
        bool exists;
        unsigned iif, oifs;
    } routes[SF_MROUTE_RANKS][VRFS][GROUPS][SOURCES + 1];
} model;

static struct sf_router *router;
static struct sf_config journal;
static struct sf_command_text effect, scratch;
static struct sf_error error;
static uint64_t seed;

static unsigned draw(unsigned bound)
{
    return sf_mix(++seed) % bound;
}

/* The second group is IPv6. */
static struct sf_address group_address(unsigned group)
{
    return group ? (struct sf_address){{0xff, 0x3e, [15] = 1}, SF_IPV6}
                 : (struct sf_address){{233, 252, 0, 1}, SF_IPV4};
}

static struct sf_address source_address(unsigned group, unsigned source)
{
    uint8_t high = source >> 8, low = source;
    return group ? (struct sf_address){{0x20, 1, 0xd, 0xb8, [14] = high, low}, SF_IPV6}
                 : (struct sf_address){{198, 18, high, low}, SF_IPV4};
}

static struct sf_interface *port_of(unsigned port)
{
    return sf_ports_find(&router->ports, port_names[port]);
}

static struct sf_stream_id stream_of(unsigned vrf, unsigned group, unsigned source)
{
    return (struct sf_stream_id){source_address(group, source), group_address(group),
                                 sf_vrfs_find(&router->vrfs, vrf_names[vrf])->number};
}

static void note(char *line)
{
    struct sf_statement first = {.place = journal.count + 1, .origin = SF_FROM_SOCKET};
    assert_true(sf_config_add_command(&journal, line, first, &scratch, &error));
    struct sf_statement *added = &journal.statements[journal.count - 1];
    if (added->verb == SF_ADD && added->kind <= SF_PORT_OBJECT)
        added->verb = SF_CHANGE;
}

/* Runs it, and notes its effect as the saved state would. */
SF_PRINTF(1) static void command(const char *format, ...)
{
    char line[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof(line), format, arguments);
    va_end(arguments);
    struct sf_request request;
    sf_request_init(&request, router, SF_FROM_SOCKET);
    request.effect = effect.out;
    if (!sf_request_parse(&request, line, &error) || !sf_request_run(&request, &error))
        fail_msg("%s: %s", format, error.message);
    char *stated = sf_command_text_take(&effect);
    if (*stated)
        note(stated);
}

static int set_up(void **)
{
    model = (struct model){};
    router = sf_rehearsal_create(&error);
    assert_true(sf_command_text_open(&effect, &error) && sf_command_text_open(&scratch, &error));
    command("vrf set default fall-through on");
    command("vrf add red");
    for (unsigned port = 0; port < PORTS; port++)
        command("port add %s net_null%u", port_names[port], port);
    return 0;
}

static int tear_down(void **)
{
    sf_router_destroy(router);
    sf_config_clear(&journal);
    sf_command_text_close(&effect);
    sf_command_text_close(&scratch);
    return 0;
}

static const struct sf_mfib_entry *look_up(struct sf_stream_id stream)
{
    const struct sf_stream_id streams[SF_BURST_SIZE] = {stream};
    const struct sf_mfib_entry *entries[SF_BURST_SIZE];
    const struct sf_mfib *mfib = router->engine->forwarding->mfib;
    return mfib && sf_mfib_look_up(mfib, streams, 1, entries) ? entries[0] : NULL;
}

static unsigned copies_of(const struct sf_mfib_entry *entry)
{
    unsigned copies = 0;
    for (unsigned i = 0; entry && i < entry->oif_count; i++) {
        unsigned port = 0;
        while (port < PORTS && port_of(port)->number != entry->oifs[i])
            port++;
        copies |= 1U << port;
    }
    return copies;
}

static void check_stream(unsigned vrf, unsigned group, unsigned source)
{
    unsigned iif = PORTS, oifs = 0;
    for (unsigned rank = 0; rank < SF_MROUTE_RANKS; rank++) {
        const struct route *routes = model.routes[rank][vrf][group];
        const struct route *route = &routes[routes[source].exists ? source : ANY];
        if (route->exists && iif == PORTS)
            iif = route->iif;
        oifs |= route->exists ? route->oifs : 0;
    }
    for (unsigned port = 0; port < PORTS; port++) {
        const struct wish *wish = &model.wishes[port][group];
        bool is_named = wish->sources >> source & 1;
        if (model.vrf_of[port] == vrf && (wish->excludes ? !is_named : is_named))
            oifs |= 1U << port;
    }
    const struct sf_mfib_entry *entry = look_up(stream_of(vrf, group, source));
    assert_int_equal(copies_of(entry), oifs & ~(1U << iif));
    if (entry || iif < PORTS)
        assert_int_equal(entry->iif, iif < PORTS ? port_of(iif)->number : SF_IIF_BY_ROUTE);
}

static void check_all(void)
{
    finish_jobs(router);
    for (unsigned vrf = 0; vrf < VRFS; vrf++)
        for (unsigned group = 0; group < GROUPS; group++)
            for (unsigned source = 0; source <= ANY; source++)
                check_stream(vrf, group, source);
}

static bool wish_for(unsigned port, unsigned group, struct wish wish)
{
    struct sf_address address = group_address(group), sources[SOURCES];
    struct sf_source_filter filter = {.excludes = wish.excludes, .sources = sources};
    for (unsigned source = SOURCES; source-- > 0;)
        if (wish.sources >> source & 1)
            sources[filter.count++] = source_address(group, source);
    if (!sf_mrib_set_membership(router->mrib, port_of(port), &address, filter, &error))
        return false;
    model.wishes[port][group] = wish;
    return true;
}

static void change_route(unsigned rank, unsigned vrf, unsigned group, unsigned source,
                         struct route route)
{
    struct sf_stream_id stream = stream_of(vrf, group, source);
    char name[128], ports[64] = "";
    snprintf(name, sizeof(name), "%s vrf %s%s%s", sf_address_text(&stream.group).text,
             vrf_names[vrf], source == ANY ? "" : " from ",
             source == ANY ? "" : sf_address_text(&stream.source).text);
    if (source == ANY)
        stream.source = (struct sf_address){};
    uint16_t oifs[PORTS];
    unsigned count = 0;
    SF_FOR_EACH_BIT(port, route.oifs) {
        oifs[count++] = port_of(port)->number;
        snprintf(strchr(ports, '\0'), 12, " oif %s", port_names[port]);
    }

    if (rank == SF_STATIC_MROUTE && route.exists)
        command("mroute replace %s iif %s%s", name, port_names[route.iif], ports);
    else if (rank == SF_STATIC_MROUTE && model.routes[rank][vrf][group][source].exists)
        command("mroute del %s", name);
    else if (rank == SF_KERNEL_MROUTE && route.exists)
        assert_true(sf_mrib_set_route(router->mrib, &stream, SF_FROM_KERNEL,
                                      port_of(route.iif)->number, oifs, count, &error));
    else if (rank == SF_KERNEL_MROUTE)
        sf_mrib_delete_route(router->mrib, &stream, SF_FROM_KERNEL);
    model.routes[rank][vrf][group][source] = route;
}

static void move_port(unsigned port, unsigned vrf)
{
    command("port set %s vrf %s", port_names[port], vrf_names[vrf]);
    model.vrf_of[port] = vrf;
}

/* Its number is used again at once. */
static void replace_port(unsigned port)
{
    command("port del %s", port_names[port]);
    command("port add %s net_null%u", port_names[port], port);
    model.vrf_of[port] = 0;
    memset(model.wishes[port], 0, sizeof(model.wishes[port]));
    for (unsigned rank = 0; rank < SF_MROUTE_RANKS; rank++) {
        for (unsigned i = 0; i < VRFS * GROUPS * (SOURCES + 1); i++) {
            struct route *route =
                &model.routes[rank][i % VRFS][i / VRFS % GROUPS][i / VRFS / GROUPS];
            route->oifs &= ~(1U << port);
            route->exists &= route->iif != port && (route->oifs || rank == SF_KERNEL_MROUTE);
        }
    }
}

static void replace_red(void)
{
    for (unsigned port = 0; port < PORTS; port++)
        move_port(port, 0);
    command("vrf del red");
    command("vrf add red");
    for (unsigned rank = 0; rank < SF_MROUTE_RANKS; rank++)
        memset(model.routes[rank][1], 0, sizeof(model.routes[rank][1]));
}

static void change_at_random(void)
{
    unsigned kind = draw(100), port = draw(PORTS), vrf = draw(VRFS), group = draw(GROUPS);
    if (kind < 45) {
        struct wish wish = {.sources = draw(1 << SOURCES)};
        wish.excludes = draw(2);
        assert_true(wish_for(port, group, kind < 15 ? (struct wish){} : wish));
    } else if (kind < 88) {
        unsigned source = draw(SOURCES + 1), oifs = draw(1 << PORTS) & 1U << draw(PORTS);
        change_route(kind % SF_MROUTE_RANKS, vrf, group, source,
                     (struct route){kind < 65, port, oifs | 1U << draw(PORTS)});
    } else if (kind < 94) {
        move_port(port, vrf);
    } else if (kind < 99) {
        replace_port(port);
    } else {
        replace_red();
    }
}

static struct sf_config configuration_of(struct sf_router *of)
{
    struct sf_config config = {};
    assert_true(sf_rehearsal_capture(of, &config, &error));
    return config;
}

static void assert_is(struct sf_router *of, const struct sf_config *expected)
{
    struct sf_config found = configuration_of(of);
    assert_true(sf_configs_agree(&found, expected));
    sf_config_clear(&found);
}

static void workers_see_what_the_model_says(void **)
{
    for (unsigned i = 0; i < 3000; i++) {
        change_at_random();
        check_all();
    }
    for (unsigned port = 0; port < PORTS; port++)
        replace_port(port);
    assert_int_equal(sf_mrib_stream_count(router->mrib), 0);
}

static void the_journal_and_a_plan_both_give_the_running_configuration(void **)
{
    struct sf_router *follower = sf_rehearsal_create(&error);
    for (unsigned round = 0; round < 20; round++) {
        for (unsigned i = 0; i < 40; i++)
            change_at_random();
        struct sf_config saved = {}, before = configuration_of(follower);
        assert_true(sf_config_extend(&saved, &journal, journal.count, &error));
        assert_true(sf_config_settle(&saved, &error));
        assert_is(router, &saved);

        struct sf_config_plan plan = {};
        assert_true(sf_config_plan(&before, &saved, &plan, &error));
        SF_FOR_EACH_STATEMENT(change, &plan.changes)
            assert_true(sf_rehearse(follower, change, &error));
        assert_is(follower, &saved);
        sf_config_plan_clear(&plan);
        sf_config_clear(&before);
        sf_config_clear(&saved);
    }
    assert_true(sf_mrib_stream_count(follower->mrib) > 0);
    sf_router_destroy(follower);
}

static void a_join_without_memory_is_whole_or_absent(void **)
{
    unsigned refusals = 0;
    assert_true(wish_for(1, 1, (struct wish){false, 1}));
    for (long failing = 0, left = -1; left < 0; failing++) {
        assert_true(wish_for(0, 1, (struct wish){false, 3}));
        allocations_left = failing;
        bool joined = wish_for(0, 1, (struct wish){true, 6});
        left = allocations_left;
        allocations_left = -1;
        refusals += !joined;
        check_all();
        assert_int_equal(sf_mrib_stream_count(router->mrib), joined ? 4 : 2);
    }
    assert_true(refusals > 3);
}

static void a_group_with_many_sources_is_joined_in_steps(void **)
{
    enum {
        MANY = 20000
    };
    for (unsigned source = 0; source < MANY; source++) {
        struct sf_stream_id stream = stream_of(0, 0, source);
        assert_true(sf_mrib_set_route(router->mrib, &stream, SF_FROM_SOCKET, port_of(0)->number,
                                      &port_of(1)->number, 1, &error));
    }
    router->ports.offline = false;
    assert_true(wish_for(2, 0, (struct wish){.excludes = true}));
    router->ports.offline = true;
    assert_int_equal(copies_of(look_up(stream_of(0, 0, MANY - 1))), 0b010);
    finish_jobs(router);
    for (unsigned source = 0; source < MANY; source++)
        assert_int_equal(copies_of(look_up(stream_of(0, 0, source))), 0b110);

    /* The port that takes its place must find no entry that still has its number. */
    replace_port(1);
    for (unsigned source = 0; source < MANY; source++)
        assert_int_equal(copies_of(look_up(stream_of(0, 0, source))), 0b100);
}

static void assert_shown(const char *expected)
{
    char line[] = "mroute show";
    struct sf_request request;
    sf_request_init(&request, router, SF_FROM_SOCKET);
    request.out = scratch.out;
    assert_true(sf_request_parse(&request, line, &error) && sf_request_run(&request, &error));
    const char *shown = sf_command_text_take(&scratch);
    if (!strstr(shown, expected))
        fail_msg("%s", shown);
}

static void a_joined_stream_follows_the_route_to_its_source(void **)
{
    assert_true(wish_for(1, 0, (struct wish){false, 0b10}));
    assert_shown("233.252.0.1 from 198.18.0.1 iif (no route) oif b origin membership packets 0");
    command("route add 198.18.0.0/15 dev a");
    command("route add 198.18.0.0/15 dev dev metric 5");
    assert_shown("iif a (by route) oif b ");
    command("port set a down");
    assert_shown("iif dev (by route) oif b ");
    command("mroute add 233.252.0.1 iif a oif dev");
    assert_shown("from 198.18.0.1 iif a oif b dev origin socket,membership ");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(workers_see_what_the_model_says),
        TEST(the_journal_and_a_plan_both_give_the_running_configuration),
        TEST(a_joined_stream_follows_the_route_to_its_source),
        TEST(a_join_without_memory_is_whole_or_absent),
        TEST(a_group_with_many_sources_is_joined_in_steps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
