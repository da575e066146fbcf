#include "control/replay/replay.h"

#include <stdlib.h>

#include "control/replay/census.h"
#include "control/replay/churn.h"
#include "control/replay/judgement.h"
#include "control/replay/trial.h"
#include "dataplane/clock.h"

#define PACKETS_SURVEYED_A_STEP 1024

struct sf_replay {
    struct sf_rig rig;
    struct sf_trial *trial;   /* once the survey is done */
    struct sf_census *census; /* once the trials are */
    struct sf_search search;
    struct sf_report report;
};

/* A search starts with every packet due at once, to see how fast the workers can go. */
static uint64_t first_rate(const struct sf_replay_settings *settings)
{
    return settings->find_rate ? SF_HIGHEST_RATE : settings->rate;
}

struct sf_replay *sf_replay_create(struct sf_router *router, const struct sf_replay_plan *plan,
                                   struct sf_error *error)
{
    struct sf_replay *replay = calloc(1, sizeof(*replay));
    if (replay)
        replay->rig.egress = sf_egress_create(router);
    if (!replay || !replay->rig.egress) {
        free(replay);
        (void)sf_fail_memory(error);
        return NULL;
    }
    replay->rig.router = router;
    replay->rig.plan = *plan;
    sf_source_init(&replay->rig.source, router, plan->vrf, plan->traces, plan->trace_count,
                   first_rate(&plan->settings));
    return replay;
}

static bool begin_trials(struct sf_replay *replay, struct sf_error *error)
{
    struct sf_rig *rig = &replay->rig;
    if (rig->survey.packets == 0)
        return sf_fail(error, "%s: the capture is empty, so there is no packet to judge",
                       sf_capture_name(rig->plan.traces[0].capture));
    rig->feeder = sf_feeder_create(rig->router->engine, &rig->plan, &rig->survey, error);
    if (!rig->feeder)
        return false;
    replay->trial = sf_trial_create(rig);
    return replay->trial ? sf_trial_begin(replay->trial, rig->source.rate, error)
                         : sf_fail_memory(error);
}

static bool survey(struct sf_replay *replay, struct sf_error *error)
{
    uint64_t began_ns = sf_now_ns();
    for (unsigned i = 0; i < PACKETS_SURVEYED_A_STEP; i++) {
        struct sf_arrival arrival;
        int result = sf_source_next(&replay->rig.source, &arrival, error);
        if (result <= 0)
            return result == 0 && begin_trials(replay, error);
        sf_feeder_survey(&replay->rig.survey, replay->rig.router->engine, &arrival);
        if (replay->rig.plan.churn)
            sf_churn_avoid(replay->rig.plan.churn, &arrival.destination);
    }
    replay->rig.survey.reading_ns += sf_now_ns() - began_ns;
    return true;
}

static struct sf_trial_result result_of(const struct sf_report *report)
{
    return (struct sf_trial_result){
        .rate = report->rate,
        .passed = sf_report_passes(report),
        .verdict = sf_budget_verdict_name(sf_report_verdict(report)),
        .feed_fell_behind = sf_feed_fell_behind(report),
        .port_overloaded = sf_overloaded_link(report) != NULL,
        .lost = report->load.lost,
        .wall_max_ns = report->latency.max_ns,
        .p50_ns = sf_histogram_percentile(&report->unstalled, 50),
        .p99_ns = sf_histogram_percentile(&report->unstalled, 99),
        .p99_99_ns = sf_histogram_percentile(&report->unstalled, 99.99),
        .max_ns = report->unstalled.max_ns,
    };
}

/* Returns the next rate to try, or 0 for none. */
static uint64_t learn_from(struct sf_replay *replay, const struct sf_report *report)
{
    struct sf_search *search = &replay->search;
    if (search->packets == 0) {
        search->packets = report->packets * report->passes;
        uint64_t busy_ns = report->load.busy_ns;
        for (unsigned i = 0; i < report->link_count; i++)
            busy_ns = RTE_MAX(busy_ns, report->links[i].busy_ns * report->passes);
        search->ceiling_is_a_ports = busy_ns > report->load.busy_ns;
        double ceiling = sf_per_second(search->packets, busy_ns + 1);
        search->ceiling = (uint64_t)RTE_MIN(ceiling, (double)SF_HIGHEST_RATE);
    } else {
        struct sf_trial_result result = result_of(report);
        sf_search_add(search, &result);
        if (result.passed || search->best == 0)
            replay->report = *report;
        replay->report.search = search;
    }
    return sf_search_next(search);
}

static bool end_trial(struct sf_replay *replay, struct sf_error *error)
{
    const struct sf_report *report = sf_trial_report(replay->trial);
    if (replay->rig.plan.settings.find_rate) {
        uint64_t rate = learn_from(replay, report);
        if (rate != 0)
            return sf_trial_begin(replay->trial, rate, error);
    } else {
        replay->report = *report;
    }
    replay->census = sf_census_begin(&replay->rig, &replay->report, error);
    return replay->census != NULL;
}

enum sf_replay_status sf_replay_step(struct sf_replay *replay, struct sf_error *error)
{
    if (replay->census)
        return sf_census_step(replay->census, error);
    if (!replay->trial)
        return survey(replay, error) ? SF_REPLAY_BUSY : SF_REPLAY_FAILED;
    enum sf_replay_status status = sf_trial_step(replay->trial, error);
    if (status != SF_REPLAY_DONE)
        return status;
    return end_trial(replay, error) ? SF_REPLAY_BUSY : SF_REPLAY_FAILED;
}

bool sf_replay_consult(struct sf_replay *replay)
{
    return sf_census_consult(replay->census);
}

struct sf_replay_progress sf_replay_progress(const struct sf_replay *replay)
{
    struct sf_replay_progress progress = {
        .trial = replay->search.packets ? replay->search.count + 1 : 0,
        .rate = replay->rig.source.rate,
        .takes_census = replay->census != NULL,
    };
    progress.share = replay->trial && !replay->census
                         ? sf_trial_progress(replay->trial, &progress.pass)
                         : sf_source_progress(&replay->rig.source);
    return progress;
}

const struct sf_report *sf_replay_report(const struct sf_replay *replay)
{
    return &replay->report;
}

void sf_replay_destroy(struct sf_replay *replay)
{
    if (!replay)
        return;
    free(replay->census);
    sf_trial_destroy(replay->trial);
    sf_feeder_destroy(replay->rig.feeder);
    free(replay->rig.egress);
    free(replay);
}
