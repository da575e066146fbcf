#include "control/metrics/exposition.h"

#include "control/devices/pools.h"

/* One family of samples. A port's or a VRF's name needs no escaping in a label. */
struct family {
    struct evbuffer *out;
    const char *name;
};

static struct family declare(struct evbuffer *out, const char *name, const char *help)
{
    const char *type = strstr(name, "_total")      ? "counter"
                       : strstr(name, "_duration") ? "histogram"
                                                   : "gauge";
    evbuffer_add_printf(out, "# HELP sunflower_%s %s\n# TYPE sunflower_%s %s\n", name, help, name,
                        type);
    return (struct family){out, name};
}

/* `rest` is what follows the family's name: a suffix, labels, or nothing. */
SF_PRINTF(3) static void sample(struct family family, double value, const char *rest, ...)
{
    va_list arguments;
    va_start(arguments, rest);
    evbuffer_add_printf(family.out, "sunflower_%s", family.name);
    evbuffer_add_vprintf(family.out, rest, arguments);
    evbuffer_add_printf(family.out, " %.16g\n", value);
    va_end(arguments);
}

static void single(struct evbuffer *out, const char *name, double value, const char *help)
{
    sample(declare(out, name, help), value, "%s", "");
}

static void write_verdicts(struct family family, const struct sf_interface *port)
{
    struct sf_port_totals totals = sf_interface_totals(port);
    for (unsigned verdict = 0; verdict < SF_VERDICT_COUNT; verdict++)
        sample(family, sf_totals_of_verdict(&totals, verdict), "{port=\"%s\",verdict=\"%s\"}",
               port->request.name, sf_verdict_name(verdict));
}

static void write_sent(struct family family, const struct sf_interface *port)
{
    sample(family, sf_interface_totals(port).sent, "{port=\"%s\"}", port->request.name);
}

static void write_rpf_dropped(struct family family, const struct sf_interface *port)
{
    sample(family, sf_interface_totals(port).reasons[SF_REASON_RPF], "{port=\"%s\"}",
           port->request.name);
}

static void write_link(struct family family, const struct sf_interface *port)
{
    sample(family, sf_port_is_up(port->shared), "{port=\"%s\"}", port->request.name);
}

/* There may be thousands of ports, so these are written in steps. */
static const struct port_family {
    const char *name, *help;
    void (*write)(struct family family, const struct sf_interface *port);
} port_families[] = {
    {"packets_total", "Packets received, by port and verdict.", write_verdicts},
    {"sent_packets_total", "Packets forwarded out of a port.", write_sent},
    {"rpf_dropped_packets_total", "Martians that a port's source check dropped.",
     write_rpf_dropped},
    {"port_up", "Whether the port's link is up.", write_link},
};

static void write_devices(const struct sf_router *router, struct evbuffer *out)
{
    const char *names[SF_MAX_DEVICES];
    struct sf_device_stats stats[SF_MAX_DEVICES];
    unsigned count = 0;
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &router->ports.list, in_list) {
        if (port->lower) {
            names[count] = port->request.name;
            stats[count++] = sf_lower_stats(port->lower);
        }
    }

    struct family family = declare(out, "missed_packets_total",
                                   "Packets that a device lost before a worker saw them.");
    for (unsigned i = 0; i < count; i++)
        sample(family, sf_device_stats_unseen(&stats[i]), "{port=\"%s\"}", names[i]);
    family = declare(out, "device_errors_total", "A device's own counts of trouble, by kind.");
    for (unsigned i = 0; i < count; i++) {
        sample(family, stats[i].missed, "{port=\"%s\",kind=\"imissed\"}", names[i]);
        sample(family, stats[i].no_buffer, "{port=\"%s\",kind=\"rx_nombuf\"}", names[i]);
        sample(family, stats[i].receive_errors, "{port=\"%s\",kind=\"rx_errors\"}", names[i]);
        sample(family, stats[i].send_errors, "{port=\"%s\",kind=\"tx_errors\"}", names[i]);
    }
}

static void write_latency(const struct sf_engine *engine, struct evbuffer *out)
{
    /* In percent of the budget. The bucket at the budget is exact; the others err high. */
    static const unsigned bounds[] = {1, 2, 4, 10, 20, 40, 100, 200, 400, 4000, 40000};
    struct sf_histogram histogram = {0};
    sf_engine_add_latency(engine, &histogram);
    uint64_t total = sf_histogram_count(&histogram), within = 0;

    struct family family = declare(out, "packet_duration_seconds",
                                   "A packet's time from receive to transmit, by the wall clock.");
    for (unsigned i = 0; i < RTE_DIM(bounds); i++) {
        uint64_t ns = engine->budget_ns * bounds[i] / 100;
        uint64_t count = bounds[i] == 100 ? total - RTE_MIN((uint64_t)histogram.over_budget, total)
                                          : sf_histogram_count_within(&histogram, ns);
        within = RTE_MAX(within, count);
        sample(family, within, "_bucket{le=\"%g\"}", (double)ns / 1e9);
    }
    sample(family, total, "_bucket{le=\"+Inf\"}");
    sample(family, (double)histogram.sum_ns / 1e9, "_sum");
    sample(family, total, "_count");
}

static void write_stalls(const struct sf_engine *engine, struct evbuffer *out)
{
    struct sf_stalls stalls = {0};
    sf_engine_add_stalls(engine, &stalls);
    single(out, "interrupted_bursts_total", stalls.interrupted,
           "Bursts over the budget during which the worker was interrupted.");
    single(out, "unexplained_bursts_total", stalls.unexplained,
           "Bursts over the budget with no sign of an interrupt.");
    single(out, "stalls_attributed", engine->sees_interrupts,
           "Whether this CPU gives evidence of interrupts.");
}

static void per_family(struct evbuffer *out, const char *name, double ipv4, double ipv6,
                       const char *help)
{
    struct family family = declare(out, name, help);
    sample(family, ipv4, "{family=\"ipv4\"}");
    sample(family, ipv6, "{family=\"ipv6\"}");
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
    single(out, "routes", totals.routes, "Routes in the table.");
    single(out, "route_changes_total", totals.route_changes, "Routes added, changed or deleted.");
    if (!sf_vrfs_are_in_use(vrfs))
        return;
    const struct sf_vrf *vrf;
    struct family family = declare(out, "vrf_routes", "Routes, by VRF.");
    SF_FOR_EACH_VRF(vrf, vrfs)
        sample(family, sf_route_count(vrf), "{vrf=\"%s\"}", vrf->name);
    family = declare(out, "vrf_route_changes_total", "Routes added, changed or deleted, by VRF.");
    SF_FOR_EACH_VRF(vrf, vrfs)
        sample(family, vrf->route_changes, "{vrf=\"%s\"}", vrf->name);
}

static void write_refusals(const struct sf_engine *engine, struct evbuffer *out)
{
    struct sf_refusals refusals = sf_engine_refusals(engine);
    single(out, "slow_path_refused_total", refusals.total, "Packets that the slow path refused.");
    struct family family = declare(out, "slow_path_refusals_total", "The same, by kind.");
    for (unsigned kind = 0; kind < SF_PUNT_CLASS_COUNT; kind++)
        sample(family, refusals.of_kind[kind], "{kind=\"%s\"}", sf_punt_class_name(kind));
}

static void write_rest(const struct sf_router *router, struct evbuffer *out)
{
    const struct sf_engine *engine = router->engine;
    write_devices(router, out);
    write_latency(engine, out);
    write_stalls(engine, out);
    write_tables(router, out);
    write_routes(&router->vrfs, out);
    single(out, "neighbors", router->neighbors.count, "Entries in the neighbour table.");
    single(out, "stalled_workers", __builtin_popcountll(engine->stalled_workers),
           "Workers that have not finished a turn for a second.");
    write_refusals(engine, out);
    single(out, "mbufs_in_use", sf_pool_stats().in_use, "Packet buffers not in their pool.");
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
    while (exposition->written < RTE_DIM(port_families) * SF_MAX_PORTS) {
        const struct port_family *family = &port_families[exposition->written / SF_MAX_PORTS];
        unsigned number = exposition->written++ % SF_MAX_PORTS;
        if (number == 0)
            declare(exposition->out, family->name, family->help);
        const struct sf_interface *port = sf_ports_numbered(&exposition->router->ports, number);
        if (!port)
            continue;
        family->write((struct family){exposition->out, family->name}, port);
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
