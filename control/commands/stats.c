/* stats and latency. */
#include "control/base/text.h"
#include "control/commands/handlers.h"
#include "control/commands/reply.h"
#include "control/devices/pools.h"
#include "control/replay/render.h"

static json_t *verdicts_json(const struct sf_port_totals *totals)
{
    uint64_t verdicts[SF_VERDICT_COUNT];
    for (unsigned verdict = 0; verdict < SF_VERDICT_COUNT; verdict++)
        verdicts[verdict] = sf_totals_of_verdict(totals, verdict);
    return sf_verdicts_json(verdicts);
}

static json_t *port_rows(const struct sf_interface *port)
{
    struct sf_port_totals totals = sf_interface_totals(port);
    struct sf_device_stats device = {0};
    if (port->lower)
        device = sf_lower_stats(port->lower);
    const struct sf_json_field fields[] = {
        {"sent", totals.sent},
        {"hairpinned", totals.hairpinned},
        {"rpf_dropped", totals.reasons[SF_REASON_RPF]},
        {"rx_missed", sf_device_stats_unseen(&device)},
        {"imissed", device.missed},
        {"rx_nombuf", device.no_buffer},
        {"rx_errors", device.receive_errors},
        {"tx_errors", device.send_errors},
        {0},
    };
    json_t *json = json_pack("{s:s}", "name", port->request.name);
    json = sf_json_merged(sf_json_with_counts(json, fields), verdicts_json(&totals));
    return sf_json_appended(json_array(), json);
}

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

static json_t *refusals_json(const struct sf_refusals *refusals)
{
    json_t *json = json_object();
    for (unsigned kind = 0; kind < SF_PUNT_CLASS_COUNT; kind++)
        json = sf_json_with(json, sf_punt_class_name(kind), sf_json_count(refusals->of_kind[kind]));
    return json;
}

static json_t *vrf_rows(const struct sf_vrf *vrf)
{
    struct sf_fib_stats v4 = sf_fib_stats(vrf->rib->fib, SF_IPV4);
    struct sf_fib_stats v6 = sf_fib_stats(vrf->rib->fib, SF_IPV6);
    const struct sf_json_field fields[] = {
        {"routes", sf_route_count(vrf)},
        {"route_changes", vrf->route_changes},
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
    struct sf_route_totals totals = sf_vrfs_route_totals(&router->vrfs);
    struct sf_port_totals packets = sf_engine_totals(engine);
    struct sf_pool_stats pools = sf_pool_stats();
    struct sf_refusals refusals = sf_engine_refusals(engine);
    const struct sf_json_field fields[] = {
        {"rpf_dropped", packets.reasons[SF_REASON_RPF]},
        {"routes", totals.routes},
        {"route_changes", totals.route_changes},
        {"next_hops", router->next_hops.count},
        {"neighbors", router->neighbors.count},
        {"flow_salt", engine->forwarding->flow_salt},
        {"workers", engine->worker_count},
        {"stalled_workers", __builtin_popcountll(engine->stalled_workers)},
        {"slow_path_refused", refusals.total},
        {"mbufs", pools.total},
        {"mbufs_in_use", pools.in_use},
        {0},
    };
    json_t *json = sf_json_with_counts(verdicts_json(&packets), fields);
    json = sf_json_with(json, "slow_path_refusals", refusals_json(&refusals));
    json =
        sf_json_with(json, "tables",
                     json_pack("[o, o]", table_json(router, SF_IPV4), table_json(router, SF_IPV6)));
    if (!sf_reply_by_port(request, json, "ports", port_rows, error))
        return false;
    if (sf_vrfs_are_in_use(&router->vrfs))
        sf_reply_then_by_vrf(request, "vrfs", vrf_rows);
    return true;
}

static json_t *buckets_json(const struct sf_histogram *histogram)
{
    json_t *buckets = json_array();
    for (unsigned i = 0; i < SF_HISTOGRAM_BUCKETS; i++) {
        const struct sf_json_field fields[] = {
            {"up_to_ns", sf_histogram_bucket_limit(i)}, {"packets", histogram->buckets[i]}, {0}};
        if (histogram->buckets[i] > 0)
            buckets = sf_json_appended(buckets, sf_json_with_counts(json_object(), fields));
    }
    return buckets;
}

bool sf_do_latency(struct sf_request *request, struct sf_error *error)
{
    const struct sf_engine *engine = request->router->engine;
    struct sf_histogram histogram = {0};
    sf_engine_add_latency(engine, &histogram);
    struct sf_stalls stalls = {0};
    sf_engine_add_stalls(engine, &stalls);
    uint64_t packets = sf_histogram_count(&histogram);
    if (!request->json) {
        fprintf(request->out, "%s packets; the budget is %s\n", sf_count_text(packets).text,
                sf_duration_text(engine->budget_ns).text);
        sf_percentiles_print_heading(request->out);
        sf_percentiles_print("Wall clock", &histogram, request->out);
        sf_histogram_print(&histogram, engine->budget_ns, request->out);
        sf_stalls_print(engine->sees_interrupts, stalls.interrupted, stalls.unexplained,
                        request->out);
        return true;
    }

    const struct sf_json_field fields[] = {
        {"packets", packets}, {"limit_ns", engine->budget_ns}, {0}};
    json_t *json =
        sf_json_merged(sf_json_with_counts(json_object(), fields), sf_percentiles_json(&histogram));
    json = sf_json_with(
        json, "host",
        sf_stalls_json(engine->sees_interrupts, stalls.interrupted, stalls.unexplained));
    return sf_reply(request, sf_json_with(json, "histogram", buckets_json(&histogram)), error);
}
