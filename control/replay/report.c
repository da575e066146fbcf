#include "control/replay/report.h"

#include "control/base/text.h"

unsigned sf_report_step(const struct sf_report *report, uint64_t packet)
{
    return packet * report->timeline_steps / report->packets;
}

static void list_if_slow(struct sf_report *report, struct sf_slow_packets run)
{
    unsigned place = report->slowest_count;
    for (; place > 0 && report->slowest[place - 1].engine_ns < run.engine_ns; place--)
        if (place < SF_SLOWEST_LISTED)
            report->slowest[place] = report->slowest[place - 1];
    if (place < SF_SLOWEST_LISTED)
        report->slowest[place] = run;
    report->slowest_count += report->slowest_count < SF_SLOWEST_LISTED;
}

void sf_report_add_engine_times(struct sf_report *report, const uint32_t *least_ns)
{
    for (uint64_t first = 0, next; first < report->packets; first = next) {
        uint32_t ns = least_ns[first];
        for (next = first; next < report->packets && least_ns[next] == ns; next++) {
            struct sf_timeline_step *step = &report->timeline[sf_report_step(report, next)];
            step->engine_max_ns = RTE_MAX(step->engine_max_ns, ns);
        }
        sf_histogram_add(&report->engine, ns, next - first, report->budget_ns);
        list_if_slow(report, (struct sf_slow_packets){first + 1, next - first, ns});
    }
}

enum sf_budget_verdict sf_report_verdict(const struct sf_report *report)
{
    if (report->wall.over_budget == 0)
        return SF_MET;
    bool our_doing = report->engine.over_budget > 0 || report->host.page_faults > 0 ||
                     report->host.voluntary_switches > 0;
    return our_doing ? SF_MISSED : SF_MET_EXCEPT_HOST;
}

const char *sf_budget_verdict_name(enum sf_budget_verdict verdict)
{
    static const char *const names[] = {
        [SF_MET] = "met", [SF_MET_EXCEPT_HOST] = "met_except_host", [SF_MISSED] = "missed"};
    return names[verdict];
}

const char *sf_budget_verdict_words(enum sf_budget_verdict verdict)
{
    static const char *const words[] = {
        [SF_MET] = "met",
        [SF_MET_EXCEPT_HOST] = "met, except for host stalls",
        [SF_MISSED] = "MISSED",
    };
    return words[verdict];
}

bool sf_report_passes(const struct sf_report *report)
{
    return sf_report_verdict(report) <= (report->strict ? SF_MET : SF_MET_EXCEPT_HOST);
}

void sf_report_explain(const struct sf_report *report, char *text, size_t size)
{
    struct sf_short_text budget = sf_duration_text(report->budget_ns);
    struct sf_short_text late = sf_count_text(report->wall.over_budget);
    struct sf_short_text engine_max = sf_duration_text(report->engine.max_ns);
    enum sf_budget_verdict verdict = sf_report_verdict(report);

    if (verdict == SF_MET)
        snprintf(text, size, "Every packet was handled within %s, in every pass.", budget.text);
    else if (verdict == SF_MET_EXCEPT_HOST)
        snprintf(text, size,
                 "No packet needed more than %s. By the wall clock %s went over %s,\n"
                 "but none in every pass, and no worker faulted or blocked: the host stalled.%s",
                 engine_max.text, late.text, budget.text,
                 report->strict ? "\n--strict does not accept that." : "");
    else if (report->engine.over_budget > 0)
        snprintf(text, size,
                 "Over %s in every pass: %s of %s packets.\nThe slowest is number %llu, at %s.%s",
                 budget.text, sf_count_text(report->engine.over_budget).text,
                 sf_count_text(report->packets).text,
                 (unsigned long long)report->slowest[0].first_number, engine_max.text,
                 report->passes == 1 ? " One pass cannot tell that from a host stall." : "");
    else
        snprintf(text, size,
                 "By the wall clock %s packets went over %s. A worker faulted or blocked,\n"
                 "so the host alone cannot be blamed.",
                 late.text, budget.text);
}

double sf_per_second(uint64_t count, uint64_t ns)
{
    return ns ? (double)count * 1e9 / (double)ns : 0;
}

/* Over the whole of the passes: packets arrive during a stall, and so make its turn a burst. */
double sf_report_busy_stall_rate(const struct sf_report *report)
{
    return sf_per_second(report->host.busy_stalls, report->elapsed_ns * report->workers);
}
