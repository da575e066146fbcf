#include "control/metrics/telemetry.h"

#include <rte_telemetry.h>

#include "dataplane/compat.h"

/* DPDK's telemetry thread reads these. Each stands alone, so no ordering is needed. */
static struct {
    _Atomic uint64_t verdicts[SF_VERDICT_COUNT];
    _Atomic uint64_t over_budget, interrupted, unexplained, routes, route_changes, rpf_dropped;
} latest;

static uint64_t add(struct rte_tel_data *data, const char *name, const _Atomic uint64_t *figure)
{
    uint64_t value = atomic_load_explicit(figure, memory_order_relaxed);
    sf_telemetry_add_count(data, name, value);
    return value;
}

static int answer(const char *command, const char *parameters, struct rte_tel_data *data)
{
    (void)command, (void)parameters;
    uint64_t packets = 0;
    rte_tel_data_start_dict(data);
    for (unsigned verdict = 0; verdict < SF_VERDICT_COUNT; verdict++)
        packets += add(data, sf_verdict_name(verdict), &latest.verdicts[verdict]);
    sf_telemetry_add_count(data, "packets", packets);
    add(data, "rpf_dropped", &latest.rpf_dropped);
    add(data, "over_budget_packets", &latest.over_budget);
    add(data, "interrupted_bursts", &latest.interrupted);
    add(data, "unexplained_bursts", &latest.unexplained);
    add(data, "routes", &latest.routes);
    add(data, "route_changes", &latest.route_changes);
    return 0;
}

void sf_telemetry_register(void)
{
    rte_telemetry_register_cmd("/sunflower/stats", answer, "Verdicts and routes. No parameters.");
}

static void set(_Atomic uint64_t *figure, uint64_t value)
{
    atomic_store_explicit(figure, value, memory_order_relaxed);
}

void sf_telemetry_refresh(const struct sf_router *router)
{
    struct sf_histogram latency = {0};
    sf_engine_add_latency(router->engine, &latency);
    struct sf_route_totals routes = sf_vrfs_route_totals(&router->vrfs);
    struct sf_port_totals totals = sf_engine_totals(router->engine);
    struct sf_stalls stalls = {0};
    sf_engine_add_stalls(router->engine, &stalls);
    for (unsigned verdict = 0; verdict < SF_VERDICT_COUNT; verdict++)
        set(&latest.verdicts[verdict], sf_totals_of_verdict(&totals, verdict));
    set(&latest.rpf_dropped, totals.reasons[SF_REASON_RPF]);
    set(&latest.over_budget, latency.over_budget);
    set(&latest.interrupted, stalls.interrupted);
    set(&latest.unexplained, stalls.unexplained);
    set(&latest.routes, routes.routes);
    set(&latest.route_changes, routes.route_changes);
}
