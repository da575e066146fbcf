#include "control/replay/trial.h"

#include <stdlib.h>

#include "control/replay/churn.h"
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
    struct sf_rig *rig;
    uint64_t packets;
    struct sf_recorder *recorder;
    struct sf_witness witness;

    unsigned pass; /* from 1 */
    enum phase phase;
    uint64_t began_ns, next_look_ns, idle_until_ns;
    uint64_t done, collected;

    struct sf_report report;
};

struct sf_trial *sf_trial_create(struct sf_rig *rig)
{
    struct sf_trial *trial = calloc(1, sizeof(*trial));
    if (!trial)
        return NULL;
    trial->rig = rig;
    trial->packets = rig->survey.packets;
    trial->recorder = sf_recorder_create(trial->packets, rig->egress);
    if (trial->recorder)
        return trial;
    free(trial);
    return NULL;
}

void sf_trial_destroy(struct sf_trial *trial)
{
    if (!trial)
        return;
    sf_recorder_destroy(trial->recorder);
    free(trial);
}

static bool begin_pass(struct sf_trial *trial, struct sf_error *error)
{
    trial->pass++;
    trial->phase = FILLING;
    trial->done = trial->collected = 0;
    /* The first pass shows a cold start. The pause before each of the others is our own making. */
    sf_feeder_begin_pass(trial->rig->feeder, false, trial->pass > 1);
    sf_recorder_begin_pass(trial->recorder, &trial->report, trial->pass);
    return sf_rig_rewind(trial->rig, trial->report.rate, error);
}

bool sf_trial_begin(struct sf_trial *trial, uint64_t rate, struct sf_error *error)
{
    const struct sf_replay_settings *settings = &trial->rig->plan.settings;
    trial->report = (struct sf_report){
        .router = trial->rig->router,
        .inputs = &trial->rig->plan.inputs,
        .budget_ns = settings->budget_ns,
        .rate = rate,
        .count_waiting = settings->count_waiting || settings->find_rate,
        .strict = settings->strict,
        .passes = settings->passes,
        .workers = trial->rig->router->engine->worker_count,
        .packets = trial->packets,
    };
    trial->pass = 0;
    sf_witness_begin(&trial->witness, trial->rig->router->engine, trial->rig->feeder,
                     &trial->report.evidence);
    return begin_pass(trial, error);
}

/* Whole bursts, so that a worker that is not paced gets whole bursts too. */
static bool feed(struct sf_trial *trial, struct sf_error *error)
{
    for (unsigned i = 0; i < BURSTS_FED_A_STEP * SF_BURST_SIZE && !trial->rig->source_ended; i++) {
        if (i % SF_BURST_SIZE == 0 && !sf_feeder_has_room(trial->rig->feeder))
            break;
        if (!sf_rig_read(trial->rig, error))
            return false;
        if (!sf_rig_put(trial->rig))
            break;
    }
    return true;
}

static void collect(struct sf_trial *trial)
{
    struct sf_departure departure;
    for (unsigned i = 0;
         i < PACKETS_COLLECTED_A_STEP && sf_feeder_take(trial->rig->feeder, &departure); i++) {
        sf_recorder_add(trial->recorder, &departure);
        trial->collected++;
    }
}

static bool change_routes(struct sf_trial *trial, uint64_t elapsed_ns, struct sf_error *error)
{
    const struct sf_replay_plan *plan = &trial->rig->plan;
    uint64_t *applied = &trial->report.updates_applied;
    double share = (double)trial->done / (double)trial->packets;
    return (!plan->churn ||
            sf_churn_catch_up(plan->churn, trial->rig->churned_ns + elapsed_ns, applied, error)) &&
           (!plan->updates || sf_updates_catch_up(plan->updates, share, applied, error));
}

static bool step_filling(struct sf_trial *trial, struct sf_error *error)
{
    uint64_t put_before = trial->rig->put;
    if (!feed(trial, error))
        return false;
    if (trial->rig->put > put_before)
        return true;
    if (!sf_witness_begin_pass(&trial->witness, error))
        return false;
    trial->phase = FLOWING;
    trial->began_ns = sf_now_ns();
    sf_feeder_offer(trial->rig->feeder);
    return true;
}

static bool step_flowing(struct sf_trial *trial, struct sf_error *error)
{
    struct sf_report *report = &trial->report;
    uint64_t put_before = trial->rig->put;
    if (!feed(trial, error))
        return false;
    if (trial->rig->put > put_before)
        sf_feeder_offer(trial->rig->feeder);
    if (!report->rate || sf_now_ns() >= trial->next_look_ns) {
        trial->done = sf_feeder_look(trial->rig->feeder);
        trial->next_look_ns = sf_now_ns() + PACED_LOOK_INTERVAL_NS;
    }

    /* Changes come straight after feeding, so that they meet the packets in the tables. */
    uint64_t now_ns = sf_now_ns(), elapsed_ns = now_ns - trial->began_ns;
    if (!change_routes(trial, elapsed_ns, error))
        return false;
    collect(trial);
    sf_witness_watch(&trial->witness, now_ns);
    if (trial->done < trial->packets || !trial->rig->source_ended)
        return true;

    trial->phase = COLLECTING;
    trial->rig->churned_ns += elapsed_ns;
    trial->idle_until_ns = now_ns + elapsed_ns + LEAST_IDLE_NS / report->passes;
    report->elapsed_ns += elapsed_ns;
    if (report->rate)
        report->load.feed_lag_ns =
            RTE_MAX(report->load.feed_lag_ns, sf_feeder_lag_ns(trial->rig->feeder));
    return sf_witness_end_pass(&trial->witness, error);
}

static void step_collecting(struct sf_trial *trial)
{
    if (trial->collected < trial->packets) {
        collect(trial);
        return;
    }
    sf_recorder_end_pass(trial->recorder);
    trial->phase = IDLING;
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
    uint64_t work_before = trial->rig->put + trial->collected;
    if (trial->phase == COLLECTING)
        step_collecting(trial);
    else if (!(trial->phase == FILLING ? step_filling : step_flowing)(trial, error))
        return SF_REPLAY_FAILED;
    return trial->rig->put + trial->collected > work_before ? SF_REPLAY_BUSY : SF_REPLAY_WAITING;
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
