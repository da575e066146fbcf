/* The report for programs. */
#include "control/base/json.h"
#include "control/replay/report.h"
#include "control/router/interface.h"

json_t *sf_verdicts_json(const uint64_t verdicts[SF_VERDICT_COUNT])
{
    json_t *dropped = json_object();
    uint64_t packets = verdicts[SF_FORWARD];
    for (unsigned verdict = SF_FORWARD + 1; verdict < SF_VERDICT_COUNT; verdict++) {
        dropped = sf_json_with(dropped, sf_verdict_name(verdict), sf_json_count(verdicts[verdict]));
        packets += verdicts[verdict];
    }
    return json_pack("{s:o, s:o, s:o}", "packets", sf_json_count(packets), "forwarded",
                     sf_json_count(verdicts[SF_FORWARD]), "dropped", dropped);
}

json_t *sf_percentiles_json(const struct sf_histogram *histogram)
{
    const struct sf_json_field fields[] = {
        {"p50_ns", sf_histogram_percentile(histogram, 50)},
        {"p99_ns", sf_histogram_percentile(histogram, 99)},
        {"p99_9_ns", sf_histogram_percentile(histogram, 99.9)},
        {"p99_99_ns", sf_histogram_percentile(histogram, 99.99)},
        {"max_ns", histogram->max_ns},
        {"over_budget_packets", histogram->over_budget},
        {0},
    };
    return sf_json_with_counts(json_object(), fields);
}

static json_t *budget_json(const struct sf_report *report)
{
    const struct sf_json_field fields[] = {
        {"limit_ns", report->budget_ns},
        {"wall_max_ns", report->wall.max_ns},
        {"engine_max_ns", report->engine.max_ns},
        {"over_budget_packets", report->wall.over_budget},
        {0},
    };
    const char *verdict = sf_budget_verdict_name(sf_report_verdict(report));
    return sf_json_with_counts(json_pack("{s:s}", "verdict", verdict), fields);
}

static json_t *host_json(const struct sf_report *report)
{
    const struct sf_host_report *host = &report->host;
    const struct sf_json_field fields[] = {
        {"idle_stalls_per_second", sf_per_second(host->idle_stalls, host->idle_ns)},
        {"longest_idle_stall_ns", host->longest_idle_stall_ns},
        {"busy_stalls_per_second", sf_report_busy_stall_rate(report)},
        {"worker_page_faults", host->page_faults},
        {"worker_voluntary_switches", host->voluntary_switches},
        {0},
    };
    return sf_json_with_counts(json_object(), fields);
}

static json_t *sent_json(const struct sf_report *report)
{
    json_t *sent = json_object();
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &report->router->ports.list, in_list)
        if (report->sent[port->number].packets > 0)
            sent = sf_json_with(sent, port->request.name,
                                sf_json_count(report->sent[port->number].packets));
    return sent;
}

json_t *sf_report_json(const struct sf_report *report)
{
    const struct sf_json_field fields[] = {
        {"hairpinned", report->hairpinned},
        {"updates_applied", report->updates_applied},
        {"passes", report->passes},
        {"workers", report->workers},
        {"elapsed_ns", report->elapsed_ns},
        {"slowest_packet", report->slowest[0].first_number},
        {0},
    };
    json_t *json = sf_json_with_counts(sf_verdicts_json(report->verdicts), fields);
    json = sf_json_with(json, "budget", budget_json(report));
    json = sf_json_with(json, "wall", sf_percentiles_json(&report->wall));
    json = sf_json_with(json, "engine", sf_percentiles_json(&report->engine));
    if (report->paced)
        json = sf_json_with(json, "waiting", sf_percentiles_json(&report->waiting));
    json = sf_json_with(json, "host", host_json(report));
    return sf_json_with(json, "sent", sent_json(report));
}
