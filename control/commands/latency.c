/* latency. */
#include "control/base/text.h"
#include "control/commands/handlers.h"
#include "control/commands/reply.h"
#include "control/replay/render.h"
#include "control/router/stats.h"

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

static json_t *workers_json(const struct sf_stats *stats, bool for_people)
{
    json_t *rows = json_array();
    for (unsigned i = 0; i < stats->engine->worker_count; i++) {
        struct sf_worker_load load = sf_stats_load(stats, SF_SINCE_CLEAR, i);
        json_t *backlog = for_people ? json_string(sf_duration_text(load.backlog_ns).text)
                                     : sf_json_count(load.backlog_ns);
        rows = sf_json_appended(
            rows, json_pack("{s:i, s:f, s:o, s:b, s:o}", "worker", i, "busy", load.busy,
                            "full_bursts", sf_json_count(load.full_bursts), "behind",
                            load.is_behind, for_people ? "backlog" : "backlog_ns", backlog));
    }
    return rows;
}

static enum sf_unbounded gravest_cause(struct sf_bound bound)
{
    return __builtin_ctz(bound.unbounded);
}

static void print_bound(struct sf_bound bound, uint64_t budget_ns, FILE *out)
{
    static const char *const causes[SF_UNBOUNDED_COUNT] = {
        [SF_UNBOUNDED_STALLED] = "a worker has stalled",
        [SF_UNBOUNDED_MISSED] = "a device lost packets before a worker saw them",
        [SF_UNBOUNDED_BEHIND] = "a worker is not emptying its rings",
        [SF_UNBOUNDED_CONGESTED] = "a transmit queue was full",
    };
    uint64_t ns = sf_bound_ns(bound);
    fputs("\nArrival to departure, in the last minute: ", out);
    if (bound.unbounded)
        fprintf(out, "NO BOUND, since %s\n\n", causes[gravest_cause(bound)]);
    else if (ns == 0)
        fputs("no packets\n\n", out);
    else
        fprintf(out, "at most %s, %s the budget\n\n", sf_duration_text(ns).text,
                ns > budget_ns ? "OVER" : "within");
}

static void print_times(const struct sf_engine *engine, const struct sf_times *times, FILE *out)
{
    fprintf(out, "%s packets; the budget is %s\n",
            sf_count_text(sf_histogram_count(&times->latency)).text,
            sf_duration_text(engine->budget_ns).text);
    sf_percentiles_print_heading(out);
    sf_percentiles_print("Poll gap", &times->poll_gaps, out);
    sf_percentiles_print("From arrival", &times->bounds, out);
    sf_percentiles_print("Wall clock", &times->latency, out);
    sf_histogram_print(&times->latency, engine->budget_ns, out);
    sf_stalls_print(engine->sees_interrupts, times->stalls.interrupted, times->stalls.unexplained,
                    out);
}

static json_t *times_json(const struct sf_engine *engine, const struct sf_times *times)
{
    const struct sf_json_field fields[] = {
        {"packets", sf_histogram_count(&times->latency)}, {"limit_ns", engine->budget_ns}, {0}};
    json_t *json = sf_json_merged(sf_json_with_counts(json_object(), fields),
                                  sf_percentiles_json(&times->latency));
    json = sf_json_with(json, "host",
                        sf_stalls_json(engine->sees_interrupts, times->stalls.interrupted,
                                       times->stalls.unexplained));
    json = sf_json_with(json, "histogram", buckets_json(&times->latency));
    json = sf_json_with(json, "poll_gap", sf_percentiles_json(&times->poll_gaps));
    return sf_json_with(json, "from_arrival", sf_percentiles_json(&times->bounds));
}

static json_t *bound_json(struct sf_bound bound)
{
    if (bound.unbounded)
        return json_pack("{s:n, s:s}", "bound_ns", "unbounded",
                         sf_unbounded_name(gravest_cause(bound)));
    return json_pack("{s:o, s:n}", "bound_ns", sf_json_count(sf_bound_ns(bound)), "unbounded");
}

bool sf_do_latency(struct sf_request *request, struct sf_error *error)
{
    struct sf_stats *stats = request->router->stats;
    struct sf_times times = {};
    sf_stats_read_times(stats, SF_SINCE_CLEAR, &times);
    struct sf_bound bound = sf_stats_bound(stats, SF_SINCE_CLEAR);
    json_t *json = json_object();
    if (request->json) {
        json = sf_json_merged(sf_json_merged(json, times_json(stats->engine, &times)),
                              bound_json(bound));
    } else {
        print_times(stats->engine, &times, request->out);
        print_bound(bound, stats->engine->budget_ns, request->out);
    }
    return sf_reply(request, sf_json_with(json, "workers", workers_json(stats, !request->json)),
                    error);
}
