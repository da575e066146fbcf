#include "control/metrics/telemetry.h"

#include <pthread.h>

#include <rte_telemetry.h>

#include "dataplane/compat.h"

struct figures {
    struct sf_port_totals totals;
    uint64_t routes, route_changes, over_budget;
    struct sf_stalls stalls;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct figures latest;

static int answer(const char *command, const char *parameters, struct rte_tel_data *data)
{
    (void)command, (void)parameters;
    pthread_mutex_lock(&lock);
    struct figures figures = latest;
    pthread_mutex_unlock(&lock);

    uint64_t packets = 0;
    rte_tel_data_start_dict(data);
    for (unsigned verdict = 0; verdict < SF_VERDICT_COUNT; verdict++) {
        sf_telemetry_add_count(data, sf_verdict_name(verdict), figures.totals.verdicts[verdict]);
        packets += figures.totals.verdicts[verdict];
    }
    sf_telemetry_add_count(data, "packets", packets);
    sf_telemetry_add_count(data, "over_budget_packets", figures.over_budget);
    sf_telemetry_add_count(data, "interrupted_bursts", figures.stalls.interrupted);
    sf_telemetry_add_count(data, "unexplained_bursts", figures.stalls.unexplained);
    sf_telemetry_add_count(data, "routes", figures.routes);
    sf_telemetry_add_count(data, "route_changes", figures.route_changes);
    return 0;
}

void sf_telemetry_register(void)
{
    rte_telemetry_register_cmd("/sunflower/stats", answer, "Verdicts and routes. No parameters.");
}

void sf_telemetry_refresh(const struct sf_router *router)
{
    struct sf_histogram latency = {0};
    sf_engine_add_latency(router->engine, &latency);
    struct sf_route_totals routes = sf_vrfs_route_totals(&router->vrfs);
    struct figures figures = {sf_engine_totals(router->engine), routes.routes, routes.route_changes,
                              latency.over_budget, .stalls = {0}};
    sf_engine_add_stalls(router->engine, &figures.stalls);
    pthread_mutex_lock(&lock);
    latest = figures;
    pthread_mutex_unlock(&lock);
}
