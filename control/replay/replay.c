#include "control/replay/replay.h"

#include <stdlib.h>

#include "control/replay/churn.h"
#include "control/replay/feeder.h"
#include "control/replay/judgement.h"
#include "control/replay/trial.h"
#include "dataplane/clock.h"

#define PACKETS_SURVEYED_A_STEP 1024

struct sf_replay {
    struct sf_router *router;
    struct sf_replay_plan plan;
    struct sf_source source;
    struct sf_survey survey;
    struct sf_trial *trial; /* once the survey is done */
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
    if (!replay) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    replay->router = router;
    replay->plan = *plan;
    sf_source_init(&replay->source, router, plan->vrf, plan->traces, plan->trace_count,
                   first_rate(&plan->settings));
    return replay;
}

static bool begin_trials(struct sf_replay *replay, struct sf_error *error)
{
    if (replay->survey.packets == 0)
        return sf_fail(error, "%s: the capture is empty, so there is no packet to judge",
                       sf_capture_name(replay->plan.traces[0].capture));
    replay->trial =
        sf_trial_create(replay->router, &replay->plan, &replay->source, &replay->survey, error);
    return replay->trial && sf_trial_begin(replay->trial, replay->source.rate, error);
}

static bool survey(struct sf_replay *replay, struct sf_error *error)
{
    uint64_t began_ns = sf_now_ns();
    for (unsigned i = 0; i < PACKETS_SURVEYED_A_STEP; i++) {
        struct sf_arrival arrival;
        int result = sf_source_next(&replay->source, &arrival, error);
        if (result <= 0)
            return result == 0 && begin_trials(replay, error);
        sf_feeder_survey(&replay->survey, replay->router->engine, &replay->plan, &arrival);
        if (replay->plan.churn)
            sf_churn_avoid(replay->plan.churn, &arrival.destination);
    }
    replay->survey.reading_ns += sf_now_ns() - began_ns;
    return true;
}

static struct sf_trial_result result_of(const struct sf_report *report)
{
    return (struct sf_trial_result){
        .rate = report->rate,
        .passed = sf_report_passes(report),
        .verdict = sf_budget_verdict_name(sf_report_verdict(report)),
        .feed_fell_behind = sf_feed_fell_behind(report),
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
        double ceiling = sf_per_second(search->packets, report->load.busy_ns + 1);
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

enum sf_replay_status sf_replay_step(struct sf_replay *replay, struct sf_error *error)
{
    if (!replay->trial)
        return survey(replay, error) ? SF_REPLAY_BUSY : SF_REPLAY_FAILED;
    enum sf_replay_status status = sf_trial_step(replay->trial, error);
    if (status != SF_REPLAY_DONE || !replay->plan.settings.find_rate)
        return status;
    uint64_t rate = learn_from(replay, sf_trial_report(replay->trial));
    if (rate == 0)
        return SF_REPLAY_DONE;
    return sf_trial_begin(replay->trial, rate, error) ? SF_REPLAY_BUSY : SF_REPLAY_FAILED;
}

struct sf_replay_progress sf_replay_progress(const struct sf_replay *replay)
{
    struct sf_replay_progress progress = {
        .trial = replay->search.packets ? replay->search.count + 1 : 0,
        .rate = replay->source.rate,
    };
    progress.share = replay->trial ? sf_trial_progress(replay->trial, &progress.pass)
                                   : sf_source_progress(&replay->source);
    return progress;
}

const struct sf_report *sf_replay_report(const struct sf_replay *replay)
{
    return replay->plan.settings.find_rate ? &replay->report : sf_trial_report(replay->trial);
}

void sf_replay_destroy(struct sf_replay *replay)
{
    if (!replay)
        return;
    sf_trial_destroy(replay->trial);
    free(replay);
}
