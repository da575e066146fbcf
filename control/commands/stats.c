/* stats and stats clear. */
#include "control/router/stats.h"

#include "control/commands/handlers.h"
#include "control/commands/port_stats.h"
#include "control/commands/reply.h"
#include "control/devices/pools.h"
#include "control/router/mrib.h"

static json_t *table_json(const struct sf_router *router, enum sf_family family)
{
    struct sf_fib_stats stats = sf_vrfs_table_stats(&router->vrfs, family);
    const struct sf_json_field fields[] = {
        {"prefixes", stats.routes},          {"lookup_bytes", stats.lookup_bytes},
        {"store_bytes", stats.store_bytes},  {"cuckoo_keys", stats.cuckoo.keys},
        {"rehashes", stats.cuckoo.rehashes}, {0},
    };
    json_t *json = json_pack("{s:s}", "family", family == SF_IPV4 ? "ipv4" : "ipv6");
    return sf_json_with(sf_json_with_counts(json, fields), "load",
                        json_real(sf_table_load(&stats)));
}

static json_t *refusals_json(const struct sf_refusals *refusals, const struct sf_refusals *cleared)
{
    json_t *json = json_object();
    for (unsigned kind = 0; kind < SF_PUNT_CLASS_COUNT; kind++)
        json = sf_json_with(json, sf_punt_class_name(kind),
                            sf_json_count(refusals->of_kind[kind] - cleared->of_kind[kind]));
    return json;
}

static json_t *vrf_rows(const struct sf_vrf *vrf)
{
    struct sf_fib_stats v4 = sf_fib_stats(vrf->rib->fib, SF_IPV4);
    struct sf_fib_stats v6 = sf_fib_stats(vrf->rib->fib, SF_IPV6);
    const struct sf_json_field fields[] = {
        {"routes", sf_route_count(vrf)},
        {"route_changes", vrf->route_changes - vrf->cleared_route_changes},
        {"lookup_bytes", v4.lookup_bytes + v6.lookup_bytes},
        {"store_bytes", v4.store_bytes + v6.store_bytes},
        {0},
    };
    return sf_json_appended(json_array(),
                            sf_json_with_counts(json_pack("{s:s}", "name", vrf->name), fields));
}

bool sf_do_stats(struct sf_request *request, struct sf_error *error)
{
    const struct sf_router *router = request->router;
    const struct sf_engine *engine = router->engine;
    const struct sf_stats *stats = router->stats;
    struct sf_route_totals totals = sf_vrfs_route_totals(&router->vrfs);
    struct sf_port_totals packets = sf_engine_totals(engine);
    sf_totals_subtract(&packets, &stats->cleared.totals);
    struct sf_pool_stats pools = sf_pool_stats();
    struct sf_refusals refusals = sf_engine_refusals(engine);
    const struct sf_json_field fields[] = {
        {"rpf_dropped", packets.reasons[SF_REASON_RPF]},
        {"routes", totals.routes},
        {"route_changes", totals.route_changes - stats->cleared.route_changes},
        {"next_hops", router->next_hops.count},
        {"neighbors", router->neighbors.count},
        {"flow_salt", engine->forwarding->flow_salt},
        {"workers", engine->worker_count},
        {"stalled_workers", __builtin_popcountll(engine->stalled_workers)},
        {"slow_path_refused", refusals.total - stats->cleared.refusals.total},
        {"mbufs", pools.total},
        {"mbufs_in_use", pools.in_use},
        {"mroutes", sf_mrib_stream_count(router->mrib)},
        {"clears", stats->clears},
        {0},
    };
    json_t *json = sf_json_with_counts(sf_total_verdicts_json(&packets), fields);
    json = sf_json_with(json, "slow_path_refusals",
                        refusals_json(&refusals, &stats->cleared.refusals));
    json = sf_with_traffic(json, &packets);
    json =
        sf_json_with(json, "tables",
                     json_pack("[o, o]", table_json(router, SF_IPV4), table_json(router, SF_IPV6)));
    if (!sf_reply_by_port(request, json, "ports",
                          request->json ? sf_port_stats_rows : sf_port_verdict_rows, error))
        return false;
    static sf_port_rows *const more_tables[] = {sf_port_traffic_rows, sf_port_reason_rows, NULL};
    if (!request->json)
        sf_reply_then_by_port(request, more_tables);
    if (sf_vrfs_are_in_use(&router->vrfs))
        sf_reply_then_by_vrf(request, "vrfs", vrf_rows);
    return true;
}

struct clearing {
    struct sf_job job;
    const struct sf_ports *ports;
    unsigned next;
};

static enum sf_progress clear_ports(struct sf_job *job, struct sf_error *)
{
    struct clearing *clearing = (struct clearing *)job;
    for (unsigned long began = sf_step_begin(); clearing->next < clearing->ports->numbers_used;) {
        struct sf_interface *port = sf_ports_numbered(clearing->ports, clearing->next++);
        if (port)
            sf_stats_clear_port(port);
        if (!sf_step_has_time(began))
            return SF_WORKING;
    }
    return SF_DONE;
}

bool sf_do_stats_clear(struct sf_request *request, struct sf_error *error)
{
    struct clearing *clearing = sf_job_create(sizeof(*clearing), clear_ports, sf_job_free, error);
    if (!clearing)
        return false;
    clearing->ports = &request->router->ports;
    request->job = &clearing->job;
    sf_stats_clear(request->router->stats);
    /* At once, so that unless the ports are many, no packet falls between the sum and its parts. */
    clear_ports(request->job, error);
    return true;
}
