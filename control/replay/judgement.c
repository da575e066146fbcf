#include "control/replay/judgement.h"

const struct sf_histogram *sf_judged_times(const struct sf_report *report)
{
    return report->count_waiting ? &report->latency : &report->wall;
}

const struct sf_histogram *sf_unstalled_times(const struct sf_report *report)
{
    return report->count_waiting ? &report->unstalled : &report->engine;
}

bool sf_feed_fell_behind(const struct sf_report *report)
{
    return report->load.feed_lag_ns > 0;
}

/* A late feed makes a backlog by itself. Then only the sum of the work says anything. */
bool sf_worker_fell_behind(const struct sf_report *report)
{
    const struct sf_load_report *load = &report->load;
    if (sf_feed_fell_behind(report))
        return load->busy_ns > load->scheduled_ns;
    return load->lost > 0 || load->worker_lag_ns > report->budget_ns;
}

const struct sf_link_report *sf_overloaded_link(const struct sf_report *report)
{
    const struct sf_link_report *worst = NULL;
    for (unsigned i = 0; report->rate && i < report->link_count; i++) {
        const struct sf_link_report *link = &report->links[i];
        if (link->late > 0 && (!worst || link->longest_queue_ns > worst->longest_queue_ns))
            worst = link;
    }
    return worst;
}

enum sf_miss sf_report_miss(const struct sf_report *report)
{
    if (!sf_judges_time(report))
        return SF_NO_MISS;
    if (sf_overloaded_link(report))
        return SF_PORT_OVERLOADED;
    if (report->engine.over_budget > 0)
        return SF_SLOW_PACKETS;
    if (report->count_waiting && sf_worker_fell_behind(report))
        return SF_WORKER_BEHIND;
    if (report->count_waiting && sf_feed_fell_behind(report))
        return SF_FEED_BEHIND;
    if (sf_judged_times(report)->over_budget == 0)
        return SF_NO_MISS;
    if (report->load.always_late > 0)
        return SF_LATE_PACKETS;
    if (report->evidence.page_faults > 0 || report->evidence.voluntary_switches > 0)
        return SF_WORKER_FAULTED;
    const struct sf_attribution *blame = &report->blame;
    return blame->unexplained_bursts + blame->unexplained_waits > blame->allowed ? SF_OUR_STALLS
                                                                                 : SF_NO_MISS;
}

enum sf_budget_verdict sf_report_verdict(const struct sf_report *report)
{
    if (!sf_judges_time(report))
        return SF_NOT_JUDGED;
    if (sf_report_miss(report) != SF_NO_MISS)
        return SF_MISSED;
    return sf_judged_times(report)->over_budget == 0 ? SF_MET : SF_MET_EXCEPT_HOST;
}

const char *sf_budget_verdict_name(enum sf_budget_verdict verdict)
{
    static const char *const names[] = {[SF_NOT_JUDGED] = "not_judged",
                                        [SF_MET] = "met",
                                        [SF_MET_EXCEPT_HOST] = "met_except_host",
                                        [SF_MISSED] = "missed"};
    return names[verdict];
}

bool sf_report_passes(const struct sf_report *report)
{
    return report->differences.count == 0 &&
           sf_report_verdict(report) <= (report->strict ? SF_MET : SF_MET_EXCEPT_HOST);
}
