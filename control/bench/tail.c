/* Prints the largest engine time, in nanoseconds, with 16M host routes in a table that is growing.
 *
 * `sunflower replay` cannot show this: its control thread feeds no packets while it rebuilds a
 * table. Here a real worker polls a null device whose packets a callback fills in, so it never
 * waits. The filling is charged to it. Every five passes over the trace are judged as one replay,
 * and the result is the worst of them all. */
#include <stdlib.h>

#include <rte_ethdev.h>

#include "control/base/text.h"
#include "control/eal/eal.h"
#include "control/publish/grace.h"
#include "control/replay/replay.h"
#include "control/router/opening.h"
#include "control/router/router.h"
#include "dataplane/ipv4.h"
#include "dataplane/memory.h"

#define ROUTES (1U << 24)
#define MOST_ROUTES (3 * ROUTES)
#define BURSTS (1U << 15) /* of a pass: two million packets */
#define PORTS 64

struct probe {
    const struct sf_worker *worker;
    _Atomic bool judging; /* relaxed: a burst more or less makes no difference */
    uint64_t bursts, sum_ns;
    unsigned filled; /* of the present burst, which may take several calls */
    sf_counter replays, worst_ns;
    uint32_t least_ns[BURSTS];
};

/* Distinct for each `n`, and scattered over 128.0.0.0/3, which has no special addresses. */
static rte_be32_t host(uint32_t n)
{
    n = n * 0x2c1b3c6dU % (1U << 29);
    return rte_cpu_to_be_32(1U << 31 | (n ^ n >> 15) * 0x297a2d39U % (1U << 29));
}

/* The worker has added the last burst's time, once for each packet, to its own histogram. */
static void record_last_burst(struct probe *probe)
{
    uint64_t sum_ns = sf_counter_read(&probe->worker->latency.sum_ns);
    uint32_t ns = (sum_ns - probe->sum_ns) / SF_BURST_SIZE;
    probe->sum_ns = sum_ns;
    if (!atomic_load_explicit(&probe->judging, memory_order_relaxed))
        return;

    uint64_t pass = probe->bursts / BURSTS % SF_DEFAULT_PASSES;
    uint32_t *least = &probe->least_ns[probe->bursts++ % BURSTS];
    *least = pass == 0 ? ns : RTE_MIN(*least, ns);
    if (pass == SF_DEFAULT_PASSES - 1)
        sf_counter_raise(&probe->worst_ns, *least);
    sf_counter_add(&probe->replays, probe->bursts % (BURSTS * SF_DEFAULT_PASSES) == 0);
}

static uint16_t fill(uint16_t ethdev, uint16_t queue, struct rte_mbuf **packets, uint16_t count,
                     uint16_t most, void *context)
{
    (void)ethdev, (void)queue, (void)most;
    struct probe *probe = context;
    if (probe->filled % SF_BURST_SIZE == 0)
        record_last_burst(probe);
    for (unsigned i = 0; i < count; i++) {
        uint32_t number = probe->bursts % BURSTS * SF_BURST_SIZE + probe->filled++ % SF_BURST_SIZE;
        *sf_ethernet_of(packets[i]) = (struct sf_ethernet){{2, 0, 0, 0, 0, 1}, {2}, SF_TYPE_IPV4};
        struct sf_ipv4 *ip = sf_payload_of(packets[i]);
        *ip = (struct sf_ipv4){SF_IPV4_PLAIN, .total_length = RTE_BE16(46), .ttl = 64,
                               .source = RTE_BE32(0xc6336401), .destination = host(number)};
        sf_ipv4_seal(ip);
    }
    return count;
}

static bool add_host(struct sf_router *router, uint32_t n, struct sf_error *error)
{
    struct sf_next_hop_key key;
    memset(&key, 0, offsetof(struct sf_next_hop_key, paths[1]));
    key.origin = SF_FROM_CONFIG;
    key.path_count = key.paths[0].weight = 1;
    key.paths[0].gateway = (struct sf_address){{192, 0, 2, 1 + n % PORTS}, SF_IPV4};
    struct sf_prefix prefix = {sf_address_from(SF_IPV4, &(rte_be32_t){host(n)}), 32};
    return sf_rib_set_key(sf_main_vrf(router)->rib, &prefix, &key, error);
}

static bool set_up(struct sf_router *router, struct probe *probe, struct sf_error *error)
{
    static const struct sf_port_request request = {"p0", "net_null0", .has_mac = true,
                                                   .mac = {2, 0, 0, 0, 0, 1}};
    if (!sf_eal_start_offline(1, error) ||
        !(sf_engine_start(router->engine, SF_DEFAULT_BUDGET_NS) || sf_fail_memory(error)))
        return false;
    struct sf_job *opening = sf_open_port(router, &request, SF_FROM_CONFIG, false, error);
    if (!sf_jobs_finish(router->jobs, opening, error))
        return false;
    struct sf_interface *port = sf_ports_find(&router->ports, request.name);
    for (unsigned i = 0; i < PORTS; i++)
        if (!sf_neighbor_set_static(&router->neighbors, port,
                                    &(struct sf_address){{192, 0, 2, 1 + i}, SF_IPV4},
                                    (uint8_t[]){2, 0, 0, 0, 1, i}, SF_FROM_CONFIG, error))
            return false;
    for (uint32_t n = 0; n < ROUTES; n++)
        if (!add_host(router, n, error))
            return false;
    probe->worker = router->engine->workers[0];
    rte_eth_add_rx_callback(port->shared->device->ethdev, 0, fill, probe);
    return sf_synchronize(router->engine, error);
}

static uint64_t dropped(const struct sf_engine *engine)
{
    struct sf_port_totals totals = sf_engine_totals(engine);
    return sf_totals_received(&totals) - sf_totals_of_verdict(&totals, SF_FORWARD);
}

/* Adds routes until the table has been rebuilt, and then until two more replays have ended. */
static bool grow(struct sf_router *router, struct probe *probe, struct sf_error *error)
{
    uint64_t dropped_before = dropped(router->engine), until = UINT64_MAX;
    uint64_t rehashes = sf_fib_stats(sf_main_vrf(router)->rib->fib, SF_IPV4).cuckoo.rehashes;
    atomic_store_explicit(&probe->judging, true, memory_order_relaxed);
    uint32_t n = ROUTES;
    for (; sf_counter_read(&probe->replays) < until; n++) {
        if (n == MOST_ROUTES)
            return sf_fail(error, "the table never grew");
        if (!add_host(router, n, error))
            return false;
        if (n % 65536 == 0 && until == UINT64_MAX &&
            sf_fib_stats(sf_main_vrf(router)->rib->fib, SF_IPV4).cuckoo.rehashes > rehashes)
            until = sf_counter_read(&probe->replays) + 2;
    }
    sf_engine_stop(router->engine);
    sf_log("%s replays of %s packets, while the table grew to %s routes", sf_count_text(until).text,
           sf_count_text(BURSTS * SF_BURST_SIZE).text, sf_count_text(n).text);
    return dropped(router->engine) == dropped_before || sf_fail(error, "packets were dropped");
}

int main(void)
{
    struct sf_error error = {"out of memory", SF_NO_MEMORY};
    struct probe *probe = sf_resident_alloc(sizeof(*probe));
    struct sf_router *router = sf_router_create(false, 0, &error);
    if (!probe || !router || !set_up(router, probe, &error) || !grow(router, probe, &error))
        exit(sf_exit_with(&error));
    printf("%" PRIu64 "\n", sf_counter_read(&probe->worst_ns));
    return 0;
}
