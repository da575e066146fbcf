/* Routes, links, gateways and ports change at random. What workers would do is compared with a
 * model that works each answer out afresh. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "control/publish/publish.h"
#include "control/router/lifecycle.h"
#include "tables/random.h"

enum {
    PORTS = 5,
    PREFIXES = 12,
    METRICS = 3
};

struct world {
    struct sf_router *router;
    struct sf_interface *ports[PORTS];  /* each with one gateway */
    unsigned down, failed;              /* a bit for each port */
    unsigned routes[PREFIXES][METRICS]; /* likewise; 0 for no route */
    struct sf_error error;
};

static const struct sf_address gateway = {{0xfe, 0x80, [15] = 1}, SF_IPV6};

static struct sf_prefix prefix_of(unsigned number)
{
    return (struct sf_prefix){{{203, 0, 113, number}, SF_IPV4}, 32};
}

static void add_port(struct world *world, unsigned number)
{
    struct sf_router *router = world->router;
    world->ports[number] =
        sf_ports_named(&router->ports, (char[]){(char)('a' + number), 0}, &world->error);
    assert_true(sf_neighbor_set_static(&router->neighbors, world->ports[number], &gateway,
                                       (uint8_t[]){2, 0, 0, 0, 0, number}, SF_FROM_SOCKET,
                                       &world->error));
}

static void renew_port(struct world *world, unsigned number)
{
    struct sf_job *job = sf_router_delete_port(world->router, world->ports[number], &world->error);
    assert_true(sf_jobs_finish(world->router->jobs, job, &world->error));
    add_port(world, number);
    world->down &= ~(1U << number);
    world->failed &= ~(1U << number);
    for (unsigned i = 0; i < PREFIXES * METRICS; i++)
        world->routes[i / METRICS][i % METRICS] &= ~(1U << number);
}

static void flip_link(struct world *world, unsigned number)
{
    world->down ^= 1U << number;
    sf_publish_port_up(world->ports[number]->engine, world->ports[number]->number,
                       !(world->down >> number & 1));
    sf_announce(&world->router->events,
                (struct sf_event){SF_LINK_CHANGED, .port = world->ports[number]});
}

static void flip_gateway(struct world *world, unsigned number)
{
    struct sf_neighbor *neighbor =
        sf_neighbor_find(&world->router->neighbors, world->ports[number], &gateway);
    world->failed ^= 1U << number;
    sf_neighbor_set_failed(neighbor, world->failed >> number & 1);
}

static void set_route(struct world *world, unsigned number, uint32_t metric, unsigned ports)
{
    struct sf_rib *rib = sf_main_vrf(world->router)->rib;
    struct sf_prefix prefix = prefix_of(number);
    struct sf_next_hop_key key = {metric, SF_ROUTE_UNICAST, .origin = SF_FROM_SOCKET};
    for (unsigned i = 0; i < PORTS; i++)
        if (ports >> i & 1)
            key.paths[key.path_count++] =
                (struct sf_next_hop_path){world->ports[i]->number, 1, gateway, 0};
    struct sf_next_hop *old = sf_rib_find(rib, &prefix, SF_FROM_SOCKET, &metric);
    assert_int_equal(old != NULL, world->routes[number][metric] != 0);
    assert_true(ports ? sf_rib_set_key(rib, &prefix, &key, &world->error)
                      : !old || sf_rib_remove(rib, &prefix, old, &world->error));
    world->routes[number][metric] = ports;
}

static unsigned expected_ports(const struct world *world, unsigned number)
{
    const unsigned shunned[] = {world->down | world->failed, world->down, 0};
    for (unsigned i = 0; i < RTE_DIM(shunned) * METRICS; i++) {
        unsigned ports = world->routes[number][i % METRICS] & ~shunned[i / METRICS];
        if (ports)
            return ports;
    }
    return 0;
}

static unsigned ports_in_use(const struct world *world, unsigned number)
{
    struct sf_prefix prefix = prefix_of(number);
    const struct sf_forwarding *forwarding = world->router->engine->forwarding;
    uint16_t hop = sf_fib_get(sf_main_vrf(world->router)->rib->fib, &prefix);
    sf_adjacency first = sf_adjacency_read(&forwarding->hops[hop]);
    if (sf_adjacency_action(first) == SF_ACTION_LOOK_UP)
        first = sf_query_address(forwarding, SF_MAIN_VRF, &prefix.address).adjacency;
    unsigned ports = 0;
    for (unsigned bucket = 0; hop != SF_NO_HOP && bucket < SF_GROUP_BUCKETS; bucket += 16) {
        const struct sf_group *group = sf_adjacency_group(first);
        sf_adjacency last = sf_adjacency_action(first) == SF_ACTION_BALANCE
                                ? sf_adjacency_read(&group->adjacencies[group->buckets[bucket]])
                                : first;
        ports |=
            1U << (world->router->ports.by_number[sf_adjacency_port(last)]->request.name[0] - 'a');
    }
    return ports;
}

static int create_world(void **state)
{
    static struct world world;
    world = (struct world){.router = sf_router_create(true, 1, &world.error)};
    world.router->ports.on_demand = true;
    for (unsigned i = 0; i < PORTS; i++)
        add_port(&world, i);
    *state = &world;
    return 0;
}

static int destroy_world(void **state)
{
    sf_router_destroy(((struct world *)*state)->router);
    return 0;
}

static void workers_use_the_healthiest_paths_of_the_best_such_route(void **state)
{
    struct world *world = *state;
    uint64_t random = 1;
    for (unsigned step = 0; step < 4000; step++) {
        uint64_t draw = sf_random(&random), kind = draw % 64, which = draw >> 8 & 0xffff;
        if (kind == 0)
            renew_port(world, which % PORTS);
        else if (kind < 24)
            (kind % 2 ? flip_link : flip_gateway)(world, which % PORTS);
        else
            set_route(world, which % PREFIXES, kind % METRICS,
                      (draw >> 32 & draw >> 40) % (1 << PORTS));
        if (draw >> 63) /* the next change comes while chores wait */
            continue;
        while (sf_jobs_turn(world->router->jobs))
            continue;
        for (unsigned i = 0; i < PREFIXES; i++)
            assert_int_equal(ports_in_use(world, i), expected_ports(world, i));
    }
    for (unsigned i = 0; i < PREFIXES * METRICS; i++)
        set_route(world, i / METRICS, i % METRICS, 0);
    assert_int_equal(world->router->next_hops.count + world->router->ribs.path_lists.count, 0);
}

static void a_lost_path_gets_nothing_even_before_its_buckets_are_dealt(void **state)
{
    struct world *world = *state;
    set_route(world, 0, 0, 0xf);
    flip_gateway(world, 3);
    assert_false(LIST_EMPTY(&world->router->failover.deals));
    assert_int_equal(ports_in_use(world, 0), 0x7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(workers_use_the_healthiest_paths_of_the_best_such_route,
                                        create_world, destroy_world),
        cmocka_unit_test_setup_teardown(a_lost_path_gets_nothing_even_before_its_buckets_are_dealt,
                                        create_world, destroy_world),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
