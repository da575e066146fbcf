/* Nested prefixes of two VRFs change at random, while links fail, fall-through is turned on and
 * off, and another VRF takes up the direct hops and gives them back. The workers' answers and the
 * control thread's are compared with a model that searches all the routes. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "control/publish/publish.h"
#include "control/router/lifecycle.h"
#include "tables/random.h"

enum {
    PORTS = 3,
    BLACKHOLE = PORTS,
    NO_ROUTE,
};

enum {
    VRFS = 2,
    LENGTHS = 10,
    METRICS = 2,
};

static const struct sf_address hosts[2] = {
    {{203, 0, 113, 77}, SF_IPV4},
    {{0x20, 0x01, 0x0d, 0xb8, 0x12, 0x34, 0x56, 0x78, 0x9a, [15] = 0xff}, SF_IPV6},
};

/* Of the prefixes that hold each host. Some share a level of the trie, which hides all but one. */
static const uint8_t lengths[2][LENGTHS] = {
    {0, 1, 8, 17, 20, 22, 24, 25, 31, 32},
    {0, 3, 29, 32, 48, 63, 64, 65, 127, 128},
};

static struct {
    struct sf_router *router;
    struct sf_interface *ports[PORTS];
    struct sf_vrf *vrfs[VRFS], *crowd;
    bool down[PORTS];
    uint8_t routes[VRFS][2][LENGTHS][METRICS]; /* a port, BLACKHOLE or NO_ROUTE */
    unsigned indirect_answers, shorter_answers;
    struct sf_error error;
} world;

static struct sf_next_hop_key key_of(unsigned way, uint32_t metric)
{
    struct sf_next_hop_key key = {metric, SF_ROUTE_BLACKHOLE, .origin = SF_FROM_SOCKET};
    if (way < PORTS) {
        key.kind = SF_ROUTE_UNICAST;
        key.paths[key.path_count++] =
            (struct sf_next_hop_path){world.ports[way]->number, .weight = 1};
    }
    return key;
}

static void set_route(unsigned vrf, unsigned family, unsigned place, uint32_t metric, unsigned way)
{
    struct sf_rib *rib = world.vrfs[vrf]->rib;
    struct sf_prefix prefix = sf_prefix_of(&hosts[family], lengths[family][place]);
    struct sf_next_hop_key key = key_of(way, metric);
    struct sf_next_hop *old = sf_rib_find(rib, &prefix, SF_FROM_SOCKET, &metric);
    assert_int_equal(old != NULL, world.routes[vrf][family][place][metric] != NO_ROUTE);
    assert_true(way != NO_ROUTE ? sf_rib_set_key(rib, &prefix, &key, &world.error)
                                : !old || sf_rib_remove(rib, &prefix, old, &world.error));
    world.routes[vrf][family][place][metric] = way;
}

static void set_link(unsigned port, bool up)
{
    world.down[port] = !up;
    sf_publish_port_up(world.router->engine, world.ports[port]->number, up);
    sf_announce(&world.router->events,
                (struct sf_event){SF_LINK_CHANGED, .port = world.ports[port]});
}

static void add_port(unsigned port)
{
    world.ports[port] =
        sf_ports_named(&world.router->ports, (char[]){(char)('a' + port), 0}, &world.error);
    world.down[port] = false;
}

static void renew_port(unsigned port)
{
    struct sf_job *job = sf_router_delete_port(world.router, world.ports[port], &world.error);
    assert_true(sf_jobs_finish(world.router->jobs, job, &world.error));
    add_port(port);
    uint8_t *routes = (uint8_t *)world.routes;
    for (uint8_t *end = (uint8_t *)(&world.routes + 1); routes < end; routes++)
        *routes = *routes == port ? NO_ROUTE : *routes;
}

static void finish_jobs(void)
{
    while (world.router->jobs->count > 0)
        sf_jobs_turn(world.router->jobs);
}

static struct sf_prefix crowd_prefix(unsigned number)
{
    return (struct sf_prefix){{{10, 0, number >> 8, number & 0xff}, SF_IPV4}, 32};
}

/* A path list for each prefix, out of few next hops. They all have a route by `way`. */
static void fill_crowd(unsigned count, unsigned way)
{
    for (unsigned i = 0; i < count; i++) {
        struct sf_prefix prefix = crowd_prefix(i);
        const struct sf_next_hop_key keys[] = {key_of(way, 10), key_of(BLACKHOLE, 100 + i / 256),
                                               key_of(BLACKHOLE, 1000 + i % 256)};
        for (size_t route = 0; route < RTE_DIM(keys); route++)
            assert_true(sf_rib_set_key(world.crowd->rib, &prefix, &keys[route], &world.error));
        sf_reclaimer_poll(world.router->engine->reclaimer);
    }
}

static void empty_crowd(void)
{
    sf_vrf_swap(world.crowd, sf_rib_create(&world.router->ribs));
}

struct answer {
    unsigned way, length;
};

static struct answer expected(unsigned vrf, unsigned family, const struct sf_address *address)
{
    struct answer longest = {NO_ROUTE, 0};
    for (unsigned place = LENGTHS; place-- > 0;) {
        struct sf_prefix prefix = sf_prefix_of(&hosts[family], lengths[family][place]);
        for (unsigned metric = 0; sf_prefix_contains(&prefix, address) && metric < METRICS;
             metric++) {
            struct answer route = {world.routes[vrf][family][place][metric], prefix.length};
            if (route.way == BLACKHOLE || (route.way < PORTS && !world.down[route.way])) {
                world.shorter_answers += longest.way != NO_ROUTE && longest.length > route.length;
                return route;
            }
            longest = longest.way == NO_ROUTE ? route : longest;
        }
        if (longest.way != NO_ROUTE && !world.vrfs[vrf]->fall_through)
            break;
    }
    return longest;
}

static unsigned way_of(sf_adjacency adjacency)
{
    if (sf_adjacency_action(adjacency) == SF_ACTION_ON_LINK)
        return world.router->ports.by_number[sf_adjacency_port(adjacency)]->request.name[0] - 'a';
    if (sf_adjacency_action(adjacency) == SF_ACTION_BLACKHOLE)
        return BLACKHOLE;
    assert_int_equal(sf_adjacency_action(adjacency), SF_ACTION_UNREACHABLE);
    return NO_ROUTE;
}

static uint16_t first_lookup(unsigned vrf, const struct sf_address *address)
{
    const struct sf_fib *fib = sf_vrf_fib(world.router->engine->forwarding, vrf);
    uint16_t hop;
    if (address->family == SF_IPV4)
        sf_fib_lookup4(fib, &(uint32_t){rte_be_to_cpu_32(sf_load32(address->bytes))}, &hop, 1);
    else
        sf_fib_lookup6(fib, address->bytes, &hop, 1);
    return hop;
}

/* One call has more addresses than a batch, of both families and both VRFs. Each is a host, or
 * differs from it in the last bit of one of its prefixes. */
static void compare_answers(void)
{
    const struct sf_forwarding *forwarding = world.router->engine->forwarding;
    struct sf_query queries[VRFS * 2 * LENGTHS];
    for (unsigned i = 0; i < RTE_DIM(queries); i++) {
        unsigned family = i % 2, length = lengths[family][i / 2 / VRFS];
        queries[i] = (struct sf_query){hosts[family], .vrf = world.vrfs[i / 2 % VRFS]->number};
        if (length > 0)
            queries[i].address.bytes[(length - 1) / 8] ^= 0x80 >> (length - 1) % 8;
    }
    sf_second_lookup(forwarding, queries, RTE_DIM(queries));

    for (unsigned i = 0; i < RTE_DIM(queries); i++) {
        const struct sf_vrf *vrf = world.vrfs[i / 2 % VRFS];
        const struct sf_address *address = &queries[i].address;
        struct answer answer = expected(i / 2 % VRFS, i % 2, address);
        assert_int_equal(way_of(queries[i].adjacency), answer.way);

        uint16_t hop = first_lookup(vrf->number, address);
        sf_adjacency first = sf_adjacency_read(&forwarding->hops[hop]);
        if (sf_adjacency_action(first) != SF_ACTION_LOOK_UP)
            assert_int_equal(way_of(first), answer.way);
        else /* A usable prefix needs no second lookup while there are direct hops for all. */
            assert_true(!sf_path_lists_fit(vrf->rib->path_lists) ||
                        (hop <= SF_DIRECT_HOPS && !sf_path_list_of(queries[i].longest)->usable));
        world.indirect_answers += hop > SF_DIRECT_HOPS;

        struct sf_prefix matched;
        const struct sf_next_hop *route = sf_rib_match(vrf->rib, address, &matched);
        assert_int_equal(route ? way_of(route->adjacency) : NO_ROUTE, answer.way);
        assert_true(!route || matched.length == answer.length);
    }
}

static void change_at_random(uint64_t *random)
{
    uint64_t draw = sf_random(random), kind = draw % 128, which = draw >> 8 & 0xffff;
    struct sf_vrf *vrf = world.vrfs[which % VRFS];
    if (kind == 0)
        renew_port(which % PORTS);
    else if (kind < 8)
        assert_true(sf_vrf_set_fall_through(vrf, !vrf->fall_through, &world.error));
    else if (kind < 32)
        set_link(which % PORTS, world.down[which % PORTS]);
    else
        set_route(which % VRFS, which / VRFS % 2, (draw >> 24) % LENGTHS, kind % METRICS,
                  RTE_MIN((draw >> 40) % 6, (uint64_t)NO_ROUTE));
}

static int create_world(void **state)
{
    (void)state;
    memset(&world, 0, sizeof(world));
    memset(world.routes, NO_ROUTE, sizeof(world.routes));
    struct sf_router *router = world.router = sf_router_create(true, 1, &world.error);
    router->ports.on_demand = router->vrfs.on_demand = true;
    for (unsigned i = 0; i < PORTS; i++)
        add_port(i);
    world.vrfs[0] = sf_main_vrf(router);
    world.vrfs[1] = sf_vrfs_named(&router->vrfs, "red", &world.error);
    world.crowd = sf_vrfs_named(&router->vrfs, "crowd", &world.error);
    return 0;
}

static int destroy_world(void **state)
{
    (void)state;
    sf_router_destroy(world.router);
    return 0;
}

static void answers_depend_only_on_the_present_routes_and_links(void **state)
{
    (void)state;
    uint64_t random = 1;
    for (unsigned era = 0; era < 5; era++) {
        if (era % 2)
            fill_crowd(SF_MAX_HOP, BLACKHOLE);
        else
            empty_crowd();
        for (unsigned step = 0; step < 2000; step++) {
            change_at_random(&random);
            if (sf_random(&random) % 2) { /* the next change comes while jobs wait */
                finish_jobs();
                compare_answers();
            }
        }
    }
    assert_true(world.indirect_answers > 1000 && world.shorter_answers > 1000);
}

static unsigned way_to_crowd(unsigned number)
{
    struct sf_prefix prefix = crowd_prefix(number);
    return way_of(
        sf_query_address(world.router->engine->forwarding, world.crowd->number, &prefix.address)
            .adjacency);
}

/* The default route moves to `way` while the crowd's path lists are still being followed. */
static void expect_move_before_crowd(unsigned way)
{
    struct sf_job *job = &world.router->failover.job;
    struct sf_prefix matched, first = crowd_prefix(0);
    while (way_of(sf_rib_match(world.vrfs[0]->rib, &hosts[0], &matched)->adjacency) != way)
        assert_int_equal(job->step(job, &world.error), SF_WORKING);
    assert_int_not_equal(sf_rib_route(world.crowd->rib, &first, 0)->chore, SF_NO_CHORE);
    finish_jobs();
}

static void a_port_with_many_path_lists_holds_up_no_other(void **state)
{
    (void)state;
    enum {
        MANY = 65536
    };
    fill_crowd(MANY, 0);
    set_route(0, 0, 0, 0, 1);
    set_route(0, 0, 0, 1, 2);

    set_link(0, false);
    set_link(1, false);
    expect_move_before_crowd(2);
    for (unsigned i = 0; i < MANY; i++)
        assert_int_equal(way_to_crowd(i), BLACKHOLE);

    set_link(1, true);
    set_link(0, true);
    expect_move_before_crowd(1);
    for (unsigned i = 0; i < MANY; i++)
        assert_int_equal(way_to_crowd(i), 0);
}

static void a_path_list_may_go_while_its_next_hop_is_followed(void **state)
{
    (void)state;
    enum {
        MANY = 65536
    };
    fill_crowd(MANY, 0);
    set_link(0, false);
    struct sf_job *job = &world.router->failover.job;
    const uint32_t metric = 10;
    for (unsigned i = MANY; i-- > 0;) {
        struct sf_prefix prefix = crowd_prefix(i);
        struct sf_rib *rib = world.crowd->rib;
        if (i == MANY - 1)
            assert_int_equal(job->step(job, &world.error), SF_WORKING);
        if (i >= 100)
            assert_true(sf_rib_remove(
                rib, &prefix, sf_rib_find(rib, &prefix, SF_FROM_SOCKET, &metric), &world.error));
    }
    sf_reclaimer_poll(world.router->engine->reclaimer);
    finish_jobs();
    for (unsigned i = 0; i < MANY; i++)
        assert_int_equal(way_to_crowd(i), BLACKHOLE);
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, create_world, destroy_world)
    const struct CMUnitTest tests[] = {
        TEST(answers_depend_only_on_the_present_routes_and_links),
        TEST(a_port_with_many_path_lists_holds_up_no_other),
        TEST(a_path_list_may_go_while_its_next_hop_is_followed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
