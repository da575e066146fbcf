/* The resolver's timers, on a simulated clock. No gateway ever answers. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <rte_ring.h>

#include "control/commands/tests/offline.h"
#include "control/eal/eal.h"
#include "control/slowpath/resolver.h"
#include "dataplane/clock.h"

enum {
    CROWD = 12000,
    /* Three probes a second apart, and a round of the timers to begin and to end them. */
    DETECTION_MS = 3000 + 2 * 100,
};

static struct sf_router *router;
static struct sf_resolver resolver;

static void must(const char *command)
{
    struct sf_error error;
    if (!run_command(router, SF_FROM_CONFIG, command, -1, &error))
        fail_msg("%s: %s", command, error.message);
}

static struct sf_neighbor *add_gateway(const char *port, unsigned number)
{
    static unsigned routes;
    char command[100];
    snprintf(command, sizeof(command), "route add 2001:db8:%x::/48 via fe80::%x dev %s", ++routes,
             number, port);
    must(command);
    struct sf_error error;
    struct sf_address address = {{0xfe, 0x80, [14] = number >> 8, number & 0xff}, SF_IPV6};
    return sf_neighbor_find(&router->neighbors, sf_ports_named(&router->ports, port, &error),
                            &address);
}

/* Returns how many probes were sent. */
static unsigned pass_millisecond(void)
{
    resolver.now_ns += SF_NS_PER_SECOND / 1000;
    sf_resolver_tick(&resolver);
    unsigned sent = 0;
    for (unsigned port = 0; port < 2; port++) {
        struct rte_ring *queue = router->ports.by_number[port]->shared->device->from_control;
        for (void *packet; rte_ring_sc_dequeue(queue, &packet) == 0; sent++)
            rte_pktmbuf_free(packet);
    }
    return sent;
}

static int start_router(void **state)
{
    (void)state;
    struct sf_error error;
    router = sf_router_create(false, 1, &error);
    if (!router || !sf_eal_start_offline(1, &error) || !sf_engine_start(router->engine, 1))
        return -1;
    sf_engine_stop(router->engine);
    sf_resolver_init(&resolver, router, 30 * (uint64_t)SF_NS_PER_SECOND, 1);
    must("port add crowded net_null0,no-rx=1");
    must("port add other net_null1,no-rx=1");
    must("port add vlan link crowded vlan 5");
    return 0;
}

static int stop_router(void **state)
{
    (void)state;
    sf_router_destroy(router);
    return 0;
}

static void silent_gateways_on_one_port_delay_no_other_port(void **state)
{
    (void)state;
    static struct sf_neighbor *crowd[CROWD];
    for (unsigned i = 0; i < CROWD; i++)
        crowd[i] = add_gateway("crowded", i + 1);
    const struct sf_neighbor *other = add_gateway("other", 1), *vlan = add_gateway("vlan", 1);

    unsigned ms = 0;
    for (; ms < DETECTION_MS; ms++) {
        assert_in_range(pass_millisecond(), 0, 256);
        assert_true(ms >= 2999 || !(other->failed || vlan->failed));
    }
    assert_true(other->failed && vlan->failed);

    /* The crowded port's own gateways all get their turns. */
    for (; ms < 20000; ms++)
        pass_millisecond();
    for (unsigned i = 0; i < CROWD; i++)
        assert_true(crowd[i]->failed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(silent_gateways_on_one_port_delay_no_other_port),
    };
    return cmocka_run_group_tests(tests, start_router, stop_router);
}
