#include "control/metrics/exposition.h"

#include "control/devices/pools.h"
#include "control/metrics/port_metrics.h"
#include "control/metrics/time_metrics.h"
#include "control/router/mrib.h"

static void per_family(struct evbuffer *out, const char *name, double ipv4, double ipv6,
                       const char *help)
{
    struct sf_metric family = sf_metric_declare(out, name, help);
    sf_metric_sample(family, ipv4, "{family=\"ipv4\"}");
    sf_metric_sample(family, ipv6, "{family=\"ipv6\"}");
}

static void write_tables(const struct sf_router *router, struct evbuffer *out)
{
    struct sf_fib_stats v4 = sf_vrfs_table_stats(&router->vrfs, SF_IPV4);
    struct sf_fib_stats v6 = sf_vrfs_table_stats(&router->vrfs, SF_IPV6);
    per_family(out, "table_lookup_bytes", v4.lookup_bytes, v6.lookup_bytes,
               "Memory that lookups read.");
    per_family(out, "table_store_bytes", v4.store_bytes, v6.store_bytes,
               "Memory that only updates read.");
    per_family(out, "table_load_ratio", sf_table_load(&v4), sf_table_load(&v6),
               "The share of cuckoo slots in use.");
    per_family(out, "table_rehashes_total", v4.cuckoo.rehashes, v6.cuckoo.rehashes,
               "Rebuilds of the cuckoo tables since the routes were last loaded.");
}

static void write_routes(const struct sf_vrfs *vrfs, struct evbuffer *out)
{
    struct sf_route_totals totals = sf_vrfs_route_totals(vrfs);
    sf_metric_single(out, "routes", totals.routes, "Routes in the table.");
    sf_metric_single(out, "route_changes_total", totals.route_changes,
                     "Routes added, changed or deleted.");
    if (!sf_vrfs_are_in_use(vrfs))
        return;
    const struct sf_vrf *vrf;
    struct sf_metric family = sf_metric_declare(out, "vrf_routes", "Routes, by VRF.");
    SF_FOR_EACH_VRF(vrf, vrfs)
        sf_metric_sample(family, sf_route_count(vrf), "{vrf=\"%s\"}", vrf->name);
    family = sf_metric_declare(out, "vrf_route_changes_total",
                               "Routes added, changed or deleted, by VRF.");
    SF_FOR_EACH_VRF(vrf, vrfs)
        sf_metric_sample(family, vrf->route_changes, "{vrf=\"%s\"}", vrf->name);
}

static void write_refusals(const struct sf_engine *engine, struct evbuffer *out)
{
    struct sf_refusals refusals = sf_engine_refusals(engine);
    sf_metric_single(out, "slow_path_refused_total", refusals.total,
                     "Packets that the slow path refused.");
    struct sf_metric family =
        sf_metric_declare(out, "slow_path_refusals_total", "The same, by kind.");
    for (unsigned kind = 0; kind < SF_PUNT_CLASS_COUNT; kind++)
        sf_metric_sample(family, refusals.of_kind[kind], "{kind=\"%s\"}", sf_punt_class_name(kind));
}

static void write_rest(const struct sf_router *router, struct evbuffer *out)
{
    const struct sf_engine *engine = router->engine;
    sf_write_device_metrics(&router->ports, out);
    sf_write_time_metrics(router->stats, out);
    write_tables(router, out);
    write_routes(&router->vrfs, out);
    sf_metric_single(out, "mroutes", sf_mrib_stream_count(router->mrib),
                     "Multicast streams: static, joined and followed from Linux.");
    sf_metric_single(out, "neighbors", router->neighbors.count, "Entries in the neighbour table.");
    sf_metric_single(out, "stalled_workers", __builtin_popcountll(engine->stalled_workers),
                     "Workers that have not finished a turn for a second.");
    write_refusals(engine, out);
    sf_metric_single(out, "mbufs_in_use", sf_pool_stats().in_use,
                     "Packet buffers not in their pool.");
}

struct exposition {
    struct sf_job job;
    const struct sf_router *router;
    struct evbuffer *out;
    unsigned written; /* of all port numbers, for each family in turn */
};

static enum sf_progress take_step(struct sf_job *job, struct sf_error *error)
{
    (void)error;
    struct exposition *exposition = (struct exposition *)job;
    unsigned long began = sf_step_begin();
    while (sf_port_metrics[exposition->written / SF_MAX_PORTS].name) {
        const struct sf_port_metric *family = &sf_port_metrics[exposition->written / SF_MAX_PORTS];
        unsigned number = exposition->written++ % SF_MAX_PORTS;
        if (number == 0)
            sf_metric_declare(exposition->out, family->name, family->help);
        const struct sf_interface *port = sf_ports_numbered(&exposition->router->ports, number);
        if (!port)
            continue;
        family->write((struct sf_metric){exposition->out, family->name}, port);
        if (!sf_step_has_time(began))
            return SF_WORKING;
    }
    write_rest(exposition->router, exposition->out);
    return SF_DONE;
}

struct sf_job *sf_exposition_start(const struct sf_router *router, struct evbuffer *out,
                                   struct sf_error *error)
{
    struct exposition *exposition =
        sf_job_create(sizeof(*exposition), take_step, sf_job_free, error);
    if (!exposition)
        return NULL;
    exposition->router = router;
    exposition->out = out;
    return &exposition->job;
}
