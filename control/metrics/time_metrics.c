#include "control/metrics/time_metrics.h"

#include <math.h>

static double seconds(uint64_t ns)
{
    return (double)ns / 1e9;
}

static void write_histogram(struct sf_metric metric, const struct sf_histogram *histogram,
                            uint64_t budget_ns)
{
    /* In percent of the budget. The bucket at the budget is exact; the others err high. */
    static const unsigned bounds[] = {1, 2, 4, 10, 20, 40, 100, 200, 400, 4000, 40000};
    uint64_t total = sf_histogram_count(histogram), within = 0;
    for (unsigned i = 0; i < RTE_DIM(bounds); i++) {
        uint64_t ns = budget_ns * bounds[i] / 100;
        uint64_t count = bounds[i] == 100 ? total - RTE_MIN((uint64_t)histogram->over_budget, total)
                                          : sf_histogram_count_within(histogram, ns);
        within = RTE_MAX(within, count);
        sf_metric_sample(metric, within, "_bucket{le=\"%g\"}", seconds(ns));
    }
    sf_metric_sample(metric, total, "_bucket{le=\"+Inf\"}");
    sf_metric_sample(metric, seconds(histogram->sum_ns), "_sum");
    sf_metric_sample(metric, total, "_count");
}

static void write_times(struct sf_stats *stats, struct evbuffer *out)
{
    const uint64_t budget_ns = stats->engine->budget_ns;
    struct sf_times times = {};
    sf_stats_read_times(stats, SF_SINCE_START, &times);
    struct sf_metric metric =
        sf_metric_declare_histogram(out, "packet_duration_seconds",
                                    "A packet's time from receive to transmit, by the wall clock.");
    write_histogram(metric, &times.latency, budget_ns);
    metric = sf_metric_declare_histogram(
        out, "poll_gap_seconds", "For each packet, the time since its queue was polled before.");
    write_histogram(metric, &times.poll_gaps, budget_ns);
    metric = sf_metric_declare_histogram(
        out, "from_arrival_seconds", "The longest that a packet can have taken since it arrived.");
    write_histogram(metric, &times.bounds, budget_ns);

    sf_metric_single(out, "late_packets_total", times.bounds.over_budget,
                     "Packets that may have been over the budget, counted from their arrival.");
    sf_metric_single(out, "interrupted_bursts_total", times.stalls.interrupted,
                     "Bursts over the budget during which the worker was interrupted.");
    sf_metric_single(out, "unexplained_bursts_total", times.stalls.unexplained,
                     "Bursts over the budget with no sign of an interrupt.");
    sf_metric_single(out, "stalls_attributed", stats->engine->sees_interrupts,
                     "Whether this CPU gives evidence of interrupts.");
}

static void write_bound(struct sf_stats *stats, struct evbuffer *out)
{
    struct sf_bound bound = sf_stats_bound(stats, SF_SINCE_START);
    sf_metric_single(out, "budget_seconds", seconds(stats->engine->budget_ns),
                     "The time that a packet may take.");
    sf_metric_single(out, "latency_bound_seconds",
                     bound.unbounded ? INFINITY : seconds(sf_bound_ns(bound)),
                     "No packet of the last minute took longer from arrival to departure.");
    struct sf_metric metric =
        sf_metric_declare(out, "latency_unbounded", "Whether this cause makes the bound infinite.");
    for (unsigned cause = 0; cause < SF_UNBOUNDED_COUNT; cause++)
        sf_metric_sample(metric, bound.unbounded >> cause & 1, "{cause=\"%s\"}",
                         sf_unbounded_name(cause));
}

static void write_workers(const struct sf_stats *stats, struct evbuffer *out)
{
    const unsigned count = stats->engine->worker_count;
    struct sf_worker_load loads[SF_MAX_WORKERS];
    struct sf_metric metric = sf_metric_declare(out, "worker_busy_seconds_total",
                                                "The time that a worker has spent on packets.");
    for (unsigned i = 0; i < count; i++) {
        loads[i] = sf_stats_load(stats, SF_SINCE_START, i);
        sf_metric_sample(metric, seconds(loads[i].busy_ns), "{worker=\"%u\"}", i);
    }
    metric = sf_metric_declare(out, "worker_full_bursts_total",
                               "Polls that got a full burst, and may have left packets behind.");
    for (unsigned i = 0; i < count; i++)
        sf_metric_sample(metric, loads[i].full_bursts, "{worker=\"%u\"}", i);
    metric = sf_metric_declare(out, "worker_backlog_seconds",
                               "How long a worker has been polling a ring without emptying it.");
    for (unsigned i = 0; i < count; i++)
        sf_metric_sample(metric, seconds(loads[i].backlog_ns), "{worker=\"%u\"}", i);
}

void sf_write_time_metrics(struct sf_stats *stats, struct evbuffer *out)
{
    write_times(stats, out);
    write_bound(stats, out);
    write_workers(stats, out);
}
