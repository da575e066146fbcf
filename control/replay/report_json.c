/* The report for programs. */
#include <limits.h>

#include "control/base/json.h"
#include "control/replay/judgement.h"
#include "control/replay/render.h"
#include "control/replay/wording.h"
#include "control/route_files/address.h"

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

json_t *sf_reasons_json(const uint64_t reasons[SF_REASON_COUNT])
{
    json_t *json = json_object();
    for (unsigned reason = 0; reason < SF_REASON_COUNT; reason++)
        if (reasons[reason] > 0)
            json = sf_json_with(json, sf_reasons[reason].name, sf_json_count(reasons[reason]));
    return json;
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

json_t *sf_stalls_json(bool attributed, uint64_t interrupted, uint64_t unexplained)
{
    const struct sf_json_field fields[] = {
        {"interrupted_bursts", interrupted}, {"unexplained_bursts", unexplained}, {0}};
    return sf_json_with_counts(json_pack("{s:b}", "attributed", attributed), fields);
}

static json_t *budget_json(const struct sf_report *report)
{
    const struct sf_histogram *judged = sf_judged_times(report);
    const struct sf_json_field fields[] = {
        {"limit_ns", report->budget_ns},
        {"wall_max_ns", judged->max_ns},
        {"engine_max_ns", report->engine.max_ns},
        {"over_budget_packets", judged->over_budget},
        {0},
    };
    json_t *json =
        json_pack("{s:s, s:b}", "verdict", sf_budget_verdict_name(sf_report_verdict(report)),
                  "counts_waiting", report->count_waiting);
    json = sf_json_with_counts(json, fields);
    return sf_judges_time(report) ? json : sf_json_with(json, "limit_ns", json_null());
}

static json_t *host_json(const struct sf_report *report)
{
    const struct sf_evidence *evidence = &report->evidence;
    const struct sf_attribution *blame = &report->blame;
    const struct sf_json_field fields[] = {
        {"unexplained_waits", blame->unexplained_waits},
        {"unexplained_allowed", blame->allowed},
        {"bursts", evidence->bursts},
        {"floor_bursts", blame->floor},
        {"idle_stalls_per_second", sf_idle_stall_rate(report)},
        {"longest_idle_stall_ns", evidence->times.stalls[SF_IDLE].longest_ns},
        {"busy_stalls_per_second", sf_busy_stall_rate(report)},
        {"worker_page_faults", evidence->page_faults},
        {"worker_tlb_shootdowns", evidence->shootdowns},
        {"worker_voluntary_switches", evidence->voluntary_switches},
        {0},
    };
    return sf_json_with_counts(sf_stalls_json(evidence->sees_interrupts, blame->interrupted_bursts,
                                              blame->unexplained_bursts),
                               fields);
}

static json_t *load_json(const struct sf_report *report)
{
    const struct sf_json_field fields[] = {
        {"offered_pps", (uint64_t)(sf_offered_rate(report) + 0.5)},
        {"lost_packets", report->load.lost},
        {0},
    };
    json_t *json = json_pack("{s:b, s:b}", "feed_fell_behind", sf_feed_fell_behind(report),
                             "worker_fell_behind", sf_worker_fell_behind(report));
    return sf_json_with_counts(json, fields);
}

static json_t *trial_json(const struct sf_trial_result *trial)
{
    const struct sf_json_field fields[] = {
        {"rate_pps", trial->rate},           {"lost_packets", trial->lost},
        {"p50_ns", trial->p50_ns},           {"p99_ns", trial->p99_ns},
        {"p99_99_ns", trial->p99_99_ns},     {"max_ns", trial->max_ns},
        {"wall_max_ns", trial->wall_max_ns}, {0},
    };
    json_t *json = json_pack("{s:s, s:b, s:b, s:b}", "verdict", trial->verdict, "passed",
                             trial->passed, "feed_fell_behind", trial->feed_fell_behind,
                             "port_overloaded", trial->port_overloaded);
    return sf_json_with_counts(json, fields);
}

static json_t *search_json(const struct sf_search *search)
{
    const struct sf_json_field fields[] = {
        {"max_rate_pps", search->best}, {"max_streams", sf_streams_in(search->best)}, {0}};
    json_t *trials = json_array();
    for (unsigned i = 0; i < search->count; i++)
        trials = sf_json_appended(trials, trial_json(&search->trials[i]));
    return sf_json_with(sf_json_with_counts(json_object(), fields), "trials", trials);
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

static json_t *rpf_json(const struct sf_report *report)
{
    json_t *dropped = json_object();
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &report->router->ports.list, in_list)
        if (report->rpf_dropped_by_port[port->number] > 0)
            dropped = sf_json_with(dropped, port->request.name,
                                   sf_json_count(report->rpf_dropped_by_port[port->number]));
    return dropped;
}

static json_t *link_json(const struct sf_link_report *link)
{
    const struct sf_json_field fields[] = {
        {"speed_mbps", link->mbps},
        {"members", link->members},
        {"longest_queue_ns", link->longest_queue_ns},
        {"longest_queue_bytes", link->longest_queue_bytes},
        {"over_budget_packets", link->late},
        {0},
    };
    bool known = link->load > 0 || link->busy_ns == 0;
    json_t *json = json_pack(
        "{s:o, s:o}", "load_percent", known ? json_real(100 * link->load) : json_null(),
        "busiest_member_percent", known ? json_real(100 * link->member_load) : json_null());
    return sf_json_with_counts(json, fields);
}

static json_t *ports_json(const struct sf_report *report)
{
    json_t *ports = json_object();
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &report->router->ports.list, in_list) {
        const struct sf_port_load *sent = &report->sent[port->number];
        const struct sf_link_report *link = NULL;
        for (unsigned i = 0; port->request.link_settings.speed && i < report->link_count; i++)
            if (report->links[i].port == port->number)
                link = &report->links[i];
        if (sent->packets == 0 && !link)
            continue;

        const struct sf_json_field fields[] = {
            {"packets", sent->packets}, {"bytes", sent->bytes}, {0}};
        json_t *json = sf_json_with_counts(json_object(), fields);
        if (port->parent)
            json = sf_json_with(json, "link", json_string(port->parent->request.name));
        ports = sf_json_with(ports, port->request.name,
                             link ? sf_json_merged(json, link_json(link)) : json);
    }
    return ports;
}

static json_t *with_top_counts(json_t *json, const struct sf_busiest_entry *entry)
{
    const struct sf_json_field fields[] = {
        {"packets", entry->packets}, {"bytes", entry->bytes}, {0}};
    return sf_json_with(sf_json_with_counts(json, fields), "exact",
                        json_boolean(entry->uncertainty == 0));
}

static json_t *prefixes_json(const struct sf_report *report)
{
    json_t *list = json_array();
    for (unsigned i = 0; i < report->prefixes.count; i++) {
        const struct sf_busiest_entry *entry = &report->prefixes.entries[i];
        const struct sf_vrf *vrf = report->router->vrfs.by_number[entry->tag];
        json_t *json = json_pack("{s:s, s:s?}", "prefix", sf_prefix_text(&entry->prefix).text,
                                 "vrf", vrf ? vrf->name : NULL);
        list = sf_json_appended(list, with_top_counts(json, entry));
    }
    return list;
}

static json_t *dropped_json(const struct sf_report *report)
{
    json_t *list = json_array();
    for (unsigned i = 0; i < report->dropped.count; i++) {
        const struct sf_busiest_entry *entry = &report->dropped.entries[i];
        const struct sf_reason_info *reason = &sf_reasons[entry->tag];
        json_t *json = json_pack("{s:s, s:s, s:s}", "destination",
                                 sf_address_text(&entry->prefix.address).text, "verdict",
                                 sf_verdict_name(reason->verdict), "reason", reason->name);
        list = sf_json_appended(list, with_top_counts(json, entry));
    }
    return list;
}

static json_t *layers_json(const uint64_t counts[SF_ENCAPSULATION_COUNT])
{
    json_t *json = json_object();
    for (unsigned kind = SF_NOT_ENCAPSULATED + 1; kind < SF_ENCAPSULATION_COUNT; kind++)
        if (counts[kind] > 0)
            json = sf_json_with(json, sf_encapsulation_name(kind), sf_json_count(counts[kind]));
    return json;
}

/* A file's name need not be UTF-8. */
static json_t *name_json(const char *name)
{
    if (!name)
        return json_null();
    char printable[PATH_MAX];
    snprintf(printable, sizeof(printable), "%s", name);
    sf_make_printable(printable);
    return json_string(printable);
}

static json_t *names_json(const char *const *names, unsigned count)
{
    json_t *list = json_array();
    for (unsigned i = 0; i < count; i++)
        list = sf_json_appended(list, name_json(names[i]));
    return list;
}

static json_t *inputs_json(const struct sf_replay_inputs *inputs)
{
    return json_pack("{s:o, s:o, s:o, s:o, s:o, s:o}", "traces",
                     names_json(inputs->traces, inputs->trace_count), "routes",
                     names_json(inputs->routes, inputs->route_count), "config",
                     name_json(inputs->config), "state", name_json(inputs->state), "updates",
                     name_json(inputs->updates), "expect", name_json(inputs->expect));
}

static json_t *differences_json(const struct sf_mismatches *differences)
{
    json_t *first = json_array();
    for (unsigned i = 0; i < differences->count && i < SF_DIFFERENCES_LISTED; i++) {
        const struct sf_mismatch *difference = &differences->first[i];
        first = sf_json_appended(
            first, json_pack("{s:o, s:s?, s:s?}", "number", sf_json_count(difference->number),
                             "expected", *difference->expected ? difference->expected : NULL,
                             "actual", *difference->actual ? difference->actual : NULL));
    }
    return json_pack("{s:o, s:o}", "differences", sf_json_count(differences->count), "first",
                     first);
}

json_t *sf_report_json(const struct sf_report *report)
{
    const struct sf_json_field fields[] = {
        {"hairpinned", report->hairpinned},
        {"rpf_dropped", report->reasons[SF_REASON_RPF]},
        {"bytes", report->bytes},
        {"forwarded_bytes", report->forwarded_bytes},
        {"outbound_left_out", report->outbound},
        {"updates_applied", report->updates_applied},
        {"passes", report->passes},
        {"workers", report->workers},
        {"elapsed_ns", report->elapsed_ns},
        {"slowest_packet", report->slowest[0].first_number},
        {0},
    };
    json_t *json = sf_verdicts_json(report->verdicts);
    json = sf_json_with(json, "reasons", sf_reasons_json(report->reasons));
    if (report->inputs->expect)
        json = sf_json_with(json, "expect", differences_json(&report->differences));
    json = sf_json_with_counts(json, fields);
    json = sf_json_with(json, "budget", budget_json(report));
    json = sf_json_with(json, "wall", sf_percentiles_json(&report->wall));
    json = sf_json_with(json, "engine", sf_percentiles_json(&report->engine));
    if (report->rate) {
        json = sf_json_with(json, "waiting", sf_percentiles_json(&report->waiting));
        json = sf_json_with(json, "load", load_json(report));
    }
    if (report->count_waiting) {
        json = sf_json_with(json, "latency", sf_percentiles_json(&report->latency));
        json = sf_json_with(json, "stalls_aside", sf_percentiles_json(&report->unstalled));
    }
    if (report->search)
        json = sf_json_merged(json, search_json(report->search));
    json = sf_json_with(json, "host", host_json(report));
    json = sf_json_with(json, "rpf_dropped_by_port", rpf_json(report));
    json = sf_json_with(json, "inputs", inputs_json(report->inputs));
    json = sf_json_with(json, "encapsulated", layers_json(report->encapsulated));
    json = sf_json_with(json, "decapsulated", layers_json(report->decapsulated));
    json = sf_json_with(json, "busiest_prefixes", prefixes_json(report));
    json = sf_json_with(json, "dropped_destinations", dropped_json(report));
    json = sf_json_with(json, "ports", ports_json(report));
    return sf_json_with(json, "sent", sent_json(report));
}
