#include "control/replay/trial.h"

#include <stdlib.h>

#include "control/replay/churn.h"
#include "control/replay/outputs.h"
#include "control/replay/recorder.h"
#include "control/replay/updates.h"
#include "control/replay/witness.h"
#include "dataplane/clock.h"

#define LEAST_IDLE_NS 50000000 /* of a trial */
#define PACED_LOOK_INTERVAL_NS 50000
#define BURSTS_FED_A_STEP 8
#define PACKETS_COLLECTED_A_STEP 512

enum phase {
    FILLING,
    FLOWING,
    COLLECTING, /* what the workers have long finished */
    IDLING,
};

struct sf_trial {
    const struct sf_router *router;
    const struct sf_replay_plan *plan;
    struct sf_source *source;
    uint64_t packets;
    struct sf_feeder *feeder;
    struct sf_recorder *recorder;
    struct sf_witness witness;
    struct sf_outputs *outputs; /* until they are written */
    uint64_t churned_ns;        /* in earlier passes, of every trial */

    unsigned pass; /* from 1 */
    enum phase phase;
    uint64_t began_ns, next_look_ns, idle_until_ns;
    struct sf_arrival next; /* read, but there was no room for it */
    bool has_next, source_ended;
    uint64_t put, done, collected;

    struct sf_report report;
};

struct sf_trial *sf_trial_create(const struct sf_router *router, const struct sf_replay_plan *plan,
                                 struct sf_source *source, const struct sf_survey *survey,
                                 struct sf_error *error)
{
    struct sf_trial *trial = calloc(1, sizeof(*trial));
    if (trial)
        trial->recorder = sf_recorder_create(survey->packets);
    if (!trial || !trial->recorder)
        (void)sf_fail_memory(error);
    else
        trial->feeder = sf_feeder_create(router->engine, plan, survey, error);
    if (!trial || !trial->feeder) {
        sf_trial_destroy(trial);
        return NULL;
    }
    trial->router = router;
    trial->plan = plan;
    trial->source = source;
    trial->packets = survey->packets;
    trial->outputs = plan->outputs;
    return trial;
}

void sf_trial_destroy(struct sf_trial *trial)
{
    if (!trial)
        return;
    sf_feeder_destroy(trial->feeder);
    sf_recorder_destroy(trial->recorder);
    free(trial);
}

static bool begin_pass(struct sf_trial *trial, struct sf_error *error)
{
    trial->pass++;
    trial->phase = FILLING;
    trial->source_ended = false;
    trial->put = trial->done = trial->collected = 0;
    /* The first pass shows a cold start. The pause before each of the others is our own making. */
    sf_feeder_begin_pass(trial->feeder, trial->outputs != NULL, trial->pass > 1);
    sf_recorder_begin_pass(trial->recorder, &trial->report, trial->pass);
    return sf_source_rewind(trial->source, error) &&
           (!trial->plan->updates || sf_updates_rewind(trial->plan->updates, error));
}

bool sf_trial_begin(struct sf_trial *trial, uint64_t rate, struct sf_error *error)
{
    const struct sf_replay_settings *settings = &trial->plan->settings;
    trial->report = (struct sf_report){
        .router = trial->router,
        .budget_ns = settings->budget_ns,
        .rate = rate,
        .count_waiting = settings->count_waiting || settings->find_rate,
        .strict = settings->strict,
        .passes = settings->passes,
        .workers = trial->router->engine->worker_count,
        .packets = trial->packets,
    };
    trial->source->rate = rate;
    trial->pass = 0;
    sf_witness_begin(&trial->witness, trial->router->engine, trial->feeder,
                     &trial->report.evidence);
    return begin_pass(trial, error);
}

static bool read_next(struct sf_trial *trial, struct sf_error *error)
{
    int result = sf_source_next(trial->source, &trial->next, error);
    if (result < 0)
        return false;
    trial->has_next = result == 1;
    trial->source_ended = result == 0;
    return trial->source_ended == (trial->put == trial->packets) ||
           sf_fail(error, "a capture changed while it was being replayed");
}

/* Whole bursts, so that a worker that is not paced gets whole bursts too. */
static bool feed(struct sf_trial *trial, struct sf_error *error)
{
    for (unsigned i = 0; i < BURSTS_FED_A_STEP * SF_BURST_SIZE && !trial->source_ended; i++) {
        if (i % SF_BURST_SIZE == 0 && !sf_feeder_has_room(trial->feeder))
            break;
        if (!trial->has_next && !read_next(trial, error))
            return false;
        if (!trial->has_next || !sf_feeder_put(trial->feeder, &trial->next))
            break;
        trial->has_next = false;
        trial->put++;
    }
    return true;
}

static bool collect(struct sf_trial *trial, struct sf_error *error)
{
    struct sf_departure departure;
    for (unsigned i = 0; i < PACKETS_COLLECTED_A_STEP && sf_feeder_take(trial->feeder, &departure);
         i++) {
        sf_recorder_add(trial->recorder, &departure);
        trial->collected++;
        if (trial->outputs &&
            !sf_outputs_write(trial->outputs, trial->collected, &departure, error))
            return false;
    }
    return true;
}

static bool change_routes(struct sf_trial *trial, uint64_t elapsed_ns, struct sf_error *error)
{
    const struct sf_replay_plan *plan = trial->plan;
    uint64_t *applied = &trial->report.updates_applied;
    double share = (double)trial->done / (double)trial->packets;
    return (!plan->churn ||
            sf_churn_catch_up(plan->churn, trial->churned_ns + elapsed_ns, applied, error)) &&
           (!plan->updates || sf_updates_catch_up(plan->updates, share, applied, error));
}

static bool step_filling(struct sf_trial *trial, struct sf_error *error)
{
    uint64_t put_before = trial->put;
    if (!feed(trial, error))
        return false;
    if (trial->put > put_before)
        return true;
    if (!sf_witness_begin_pass(&trial->witness, error))
        return false;
    trial->phase = FLOWING;
    trial->began_ns = sf_now_ns();
    sf_feeder_offer(trial->feeder);
    return true;
}

static bool step_flowing(struct sf_trial *trial, struct sf_error *error)
{
    struct sf_report *report = &trial->report;
    uint64_t put_before = trial->put;
    if (!feed(trial, error))
        return false;
    if (trial->put > put_before)
        sf_feeder_offer(trial->feeder);
    if (!report->rate || sf_now_ns() >= trial->next_look_ns) {
        trial->done = sf_feeder_look(trial->feeder);
        trial->next_look_ns = sf_now_ns() + PACED_LOOK_INTERVAL_NS;
    }

    /* Changes come straight after feeding, so that they meet the packets in the tables. */
    uint64_t now_ns = sf_now_ns(), elapsed_ns = now_ns - trial->began_ns;
    if (!change_routes(trial, elapsed_ns, error) || !collect(trial, error))
        return false;
    sf_witness_watch(&trial->witness, now_ns);
    if (trial->done < trial->packets || !trial->source_ended)
        return true;

    trial->phase = COLLECTING;
    trial->churned_ns += elapsed_ns;
    trial->idle_until_ns = now_ns + elapsed_ns + LEAST_IDLE_NS / report->passes;
    report->elapsed_ns += elapsed_ns;
    if (report->rate)
        report->load.feed_lag_ns =
            RTE_MAX(report->load.feed_lag_ns, sf_feeder_lag_ns(trial->feeder));
    return sf_witness_end_pass(&trial->witness, error);
}

static bool step_collecting(struct sf_trial *trial, struct sf_error *error)
{
    if (trial->collected < trial->packets)
        return collect(trial, error);
    sf_recorder_end_pass(trial->recorder);
    trial->outputs = NULL;
    trial->phase = IDLING;
    return true;
}

/* Under live traffic a worker may never be idle, so there is a limit by the clock too. */
static bool has_idled_enough(struct sf_trial *trial)
{
    const struct sf_report *report = &trial->report;
    sf_witness_update(&trial->witness);
    const struct sf_replay_times *times = &report->evidence.times;
    uint64_t least_ns = (uint64_t)LEAST_IDLE_NS * report->workers * trial->pass / report->passes;
    return sf_now_ns() >= trial->idle_until_ns ||
           sf_calm_ns(times, SF_IDLE) >=
               RTE_MAX(least_ns, sf_exposed_ns(times, report->count_waiting));
}

static enum sf_replay_status step_idling(struct sf_trial *trial, struct sf_error *error)
{
    struct sf_report *report = &trial->report;
    if (!has_idled_enough(trial))
        return SF_REPLAY_WAITING;
    if (trial->pass < report->passes)
        return begin_pass(trial, error) ? SF_REPLAY_BUSY : SF_REPLAY_FAILED;
    report->blame = sf_attribute(&report->evidence, report->count_waiting);
    return SF_REPLAY_DONE;
}

enum sf_replay_status sf_trial_step(struct sf_trial *trial, struct sf_error *error)
{
    if (trial->phase == IDLING)
        return step_idling(trial, error);
    uint64_t work_before = trial->put + trial->collected;
    bool stepped = trial->phase == FILLING   ? step_filling(trial, error)
                   : trial->phase == FLOWING ? step_flowing(trial, error)
                                             : step_collecting(trial, error);
    if (!stepped)
        return SF_REPLAY_FAILED;
    return trial->put + trial->collected > work_before ? SF_REPLAY_BUSY : SF_REPLAY_WAITING;
}

double sf_trial_progress(const struct sf_trial *trial, unsigned *pass)
{
    *pass = trial->pass;
    return (double)trial->done / (double)trial->packets;
}

const struct sf_report *sf_trial_report(const struct sf_trial *trial)
{
    return &trial->report;
}
