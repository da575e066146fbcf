#include "control/router/router.h"

#include <stdlib.h>

#include "control/publish/publish.h"
#include "control/router/mrib.h"
#include "control/router/stats.h"
#include "dataplane/second_lookup.h"

static bool make_parts(struct sf_router *router, bool offline, uint64_t seed)
{
    struct sf_engine *engine = router->engine = sf_engine_create();
    struct sf_stats *stats = router->stats = calloc(1, sizeof(*stats));
    if (!engine || !stats)
        return false;
    stats->engine = engine;
    stats->ports = &router->ports;
    stats->vrfs = &router->vrfs;
    router->identity = sf_identity_read();
    router->has_flow_salt = offline;
    sf_events_init(&router->events);
    sf_ports_init(&router->ports, engine, &router->events, &router->host, offline);
    sf_rx_filters_init(&router->rx_filters, &router->events);
    sf_neighbors_init(&router->neighbors, engine, &router->events);
    sf_next_hops_init(&router->next_hops, &router->ports, &router->neighbors);
    sf_failover_init(&router->failover, &router->next_hops, router->jobs);
    sf_ribs_init(&router->ribs, &router->next_hops, &router->events, router->jobs, seed);
    router->mrib = sf_mrib_create(&router->ports, router->jobs);
    sf_eviction_init(&router->eviction, &router->ribs, &router->next_hops, router->mrib);
    return sf_vrfs_open(&router->vrfs, &router->ribs, &router->ports, &router->host) &&
           router->mrib;
}

struct sf_router *sf_router_create(bool offline, uint64_t seed, struct sf_error *error)
{
    struct sf_router *router = calloc(1, sizeof(*router));
    if (router && !sf_jobs_open(router->jobs = &router->own_jobs, error)) {
        free(router);
        return NULL;
    }
    if (router && make_parts(router, offline, seed))
        return router;
    if (router) {
        free(router->stats);
        sf_vrfs_close(&router->vrfs);
        sf_jobs_close(router->jobs);
        sf_mrib_destroy(router->mrib);
        sf_engine_destroy(router->engine);
    }
    free(router);
    (void)sf_fail_memory(error);
    return NULL;
}

void sf_router_destroy(struct sf_router *router)
{
    if (!router)
        return;
    sf_engine_stop(router->engine);
    while (!TAILQ_EMPTY(&router->ports.list))
        sf_evict(&router->eviction, TAILQ_LAST(&router->ports.list, sf_port_list));
    sf_vrfs_close(&router->vrfs);
    sf_jobs_close(router->jobs);
    sf_mrib_destroy(router->mrib);
    sf_events_close(&router->events);
    sf_engine_destroy(router->engine);
    if (!router->ports.offline)
        sf_devices_reap(true);
    free(router->stats);
    free(router);
}

void sf_router_abandon(struct sf_router *router)
{
    sf_engine_stop(router->engine);
    sf_reclaimer_poll(router->engine->reclaimer);
    sf_device_threads_keep_links();
    struct sf_interface *port;
    TAILQ_FOREACH(port, &router->ports.list, in_list)
        sf_lower_close(port->lower);
    TAILQ_FOREACH(port, &router->ports.leaving, in_list)
        sf_lower_close(port->lower);
    sf_devices_reap(true);
}

struct sf_next_hop *sf_router_look_up(const struct sf_router *router, const struct sf_vrf **vrf,
                                      const struct sf_address *destination)
{
    struct sf_query query =
        sf_query_address(router->engine->forwarding, (*vrf)->number, destination);
    *vrf = router->vrfs.by_number[query.vrf];
    struct sf_next_hop *route = query.hop ? sf_path_list_of(query.hop)->in_force : NULL;
    return route && route->key.kind != SF_ROUTE_LOOKUP ? route : NULL;
}

void sf_router_set_flow_salt(struct sf_router *router, uint32_t salt)
{
    sf_publish_flow_salt(router->engine, salt);
    router->has_flow_salt = true;
}
