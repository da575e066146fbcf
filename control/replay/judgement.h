/* The verdict on a replay's report. */
#ifndef SF_CONTROL_REPLAY_JUDGEMENT_H
#define SF_CONTROL_REPLAY_JUDGEMENT_H

#include "control/replay/report.h"

enum sf_budget_verdict {
    SF_NOT_JUDGED,
    SF_MET,
    SF_MET_EXCEPT_HOST,
    SF_MISSED,
};

/* Why the budget was missed. Where several hold, the first is given. */
enum sf_miss {
    SF_NO_MISS,
    SF_PORT_OVERLOADED,
    SF_SLOW_PACKETS, /* over the budget in every pass */
    SF_WORKER_BEHIND,
    SF_FEED_BEHIND,
    SF_LATE_PACKETS, /* from their arrival, in every pass */
    SF_WORKER_FAULTED,
    SF_OUR_STALLS,
};

/* The times that the budget applies to, and the same with stalls aside. */
const struct sf_histogram *sf_judged_times(const struct sf_report *report);
const struct sf_histogram *sf_unstalled_times(const struct sf_report *report);

bool sf_feed_fell_behind(const struct sf_report *report);
bool sf_worker_fell_behind(const struct sf_report *report);

/* The port with the longest queue, if that is over the budget and the packets were paced. */
const struct sf_link_report *sf_overloaded_link(const struct sf_report *report);

enum sf_miss sf_report_miss(const struct sf_report *report);
enum sf_budget_verdict sf_report_verdict(const struct sf_report *report);
const char *sf_budget_verdict_name(enum sf_budget_verdict verdict);

/* Whether the verdict is good enough, given `strict`, and the packets fared as was expected. */
bool sf_report_passes(const struct sf_report *report);

#endif
