#include "control/replay/replay.h"

#include <stdlib.h>

#include "control/replay/churn.h"
#include "control/replay/outputs.h"
#include "control/replay/updates.h"
#include "control/replay/usage.h"
#include "dataplane/clock.h"

#define IDLE_LOOP_NS 50000000
#define PACKETS_SURVEYED_A_STEP 1024

enum phase {
    SURVEYING,
    IDLING,
    PASSING
};

struct sf_replay {
    struct sf_router *router;
    struct sf_replay_plan plan;
    struct sf_source source;
    struct sf_feeder *feeder;
    enum phase phase;
    unsigned pass; /* from 1 */
    uint64_t began_ns;

    struct sf_arrival next; /* read, but not due yet */
    bool has_next;
    bool source_ended;
    uint64_t finished; /* packets of this pass */

    uint32_t *least_ns; /* for each packet; the only memory that grows with the trace */
    struct sf_worker_usage usage_before;
    struct sf_report report;
};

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
    sf_source_init(&replay->source, router, plan->traces, plan->trace_count, plan->settings.rate);

    struct sf_report *report = &replay->report;
    report->router = router;
    report->budget_ns = plan->settings.budget_ns;
    report->strict = plan->settings.strict;
    report->paced = plan->settings.rate != 0;
    report->passes = plan->settings.passes;
    report->workers = router->engine->worker_count;
    return replay;
}

static bool begin_idling(struct sf_replay *replay, struct sf_error *error)
{
    struct sf_report *report = &replay->report;
    report->packets = replay->source.at.packets;
    if (report->packets == 0)
        return sf_fail(error, "%s: the capture is empty, so there is no packet to judge",
                       sf_capture_name(replay->plan.traces[0].capture));
    report->timeline_steps = RTE_MIN(report->packets, (uint64_t)SF_TIMELINE_STEPS);
    replay->least_ns = reallocarray(NULL, report->packets, sizeof(replay->least_ns[0]));
    if (!replay->least_ns)
        return sf_fail_memory(error);
    memset(replay->least_ns, 0xff, report->packets * sizeof(replay->least_ns[0]));

    replay->feeder = sf_feeder_create(replay->router->engine, report->budget_ns,
                                      replay->plan.settings.ignore_checksums, error);
    replay->phase = IDLING;
    replay->began_ns = sf_now_ns();
    return replay->feeder != NULL;
}

static bool survey(struct sf_replay *replay, struct sf_error *error)
{
    for (unsigned i = 0; i < PACKETS_SURVEYED_A_STEP; i++) {
        int result = sf_source_next(&replay->source, &replay->next, error);
        if (result <= 0)
            return result == 0 && begin_idling(replay, error);
        if (replay->plan.churn)
            sf_churn_avoid(replay->plan.churn, &replay->next.destination);
    }
    return true;
}

static bool begin_pass(struct sf_replay *replay, struct sf_error *error)
{
    const struct sf_replay_plan *plan = &replay->plan;
    if (!sf_source_rewind(&replay->source, error) ||
        (plan->updates && !sf_updates_rewind(plan->updates, error)) ||
        (replay->pass == 0 &&
         !sf_worker_usage(replay->router->engine, &replay->usage_before, error)))
        return false;
    replay->phase = PASSING;
    replay->pass++;
    replay->source_ended = false;
    replay->finished = 0;
    sf_feeder_keep_bytes(replay->feeder, replay->pass == 1 && plan->outputs);
    replay->began_ns = sf_now_ns();
    return true;
}

static bool read_next(struct sf_replay *replay, struct sf_error *error)
{
    int result = sf_source_next(&replay->source, &replay->next, error);
    if (result < 0)
        return false;
    replay->has_next = result == 1;
    replay->source_ended = result == 0;
    uint64_t read = replay->source.at.packets;
    if (read > replay->report.packets || (replay->source_ended && read < replay->report.packets))
        return sf_fail(error, "a capture changed while it was being replayed");
    return true;
}

/* Hands the workers up to a burst of the packets that are due. */
static bool feed(struct sf_replay *replay, uint64_t elapsed_ns, struct sf_error *error)
{
    if (sf_feeder_in_flight(replay->feeder) + SF_BURST_SIZE > SF_LANE_CAPACITY)
        return true;
    for (unsigned i = 0; i < SF_BURST_SIZE && !replay->source_ended; i++) {
        if (!replay->has_next && !read_next(replay, error))
            return false;
        if (!replay->has_next || replay->next.due_ns > elapsed_ns)
            break;
        if (!sf_feeder_put(replay->feeder, &replay->next, error))
            return false;
        replay->has_next = false;
    }
    sf_feeder_flush(replay->feeder);
    return true;
}

static void record_time(struct sf_replay *replay, const struct sf_departure *departure)
{
    struct sf_report *report = &replay->report;
    uint32_t ns = departure->result.time_ns;
    sf_histogram_add(&report->wall, ns, 1, report->budget_ns);
    replay->least_ns[replay->finished] = RTE_MIN(replay->least_ns[replay->finished], ns);
    struct sf_timeline_step *step = &report->timeline[sf_report_step(report, replay->finished)];
    step->wall_max_ns = RTE_MAX(step->wall_max_ns, ns);

    report->host.busy_stalls += departure->begins_burst && ns > report->budget_ns;
    if (report->paced) {
        uint64_t due = replay->began_ns + departure->due_ns, start = departure->result.start_ns;
        sf_histogram_add(&report->waiting, start > due ? start - due : 0, 1, report->budget_ns);
    }
}

static void record_fate(struct sf_report *report, const struct sf_departure *departure)
{
    struct sf_fate fate = departure->result.fate;
    report->verdicts[fate.verdict]++;
    report->bytes += departure->arrived_length;
    if (fate.verdict == SF_FORWARD) {
        report->sent[fate.egress].packets++;
        report->sent[fate.egress].bytes += departure->sent.length;
        report->hairpinned += fate.egress == departure->ingress;
    }
}

static bool collect(struct sf_replay *replay, struct sf_error *error)
{
    struct sf_departure departure;
    while (sf_feeder_take(replay->feeder, &departure)) {
        record_time(replay, &departure);
        replay->finished++;
        if (replay->pass > 1)
            continue;
        record_fate(&replay->report, &departure);
        if (replay->plan.outputs &&
            !sf_outputs_write(replay->plan.outputs, replay->finished, &departure, error))
            return false;
    }
    return true;
}

static bool change_routes(struct sf_replay *replay, uint64_t elapsed_ns, struct sf_error *error)
{
    struct sf_report *report = &replay->report;
    const struct sf_replay_plan *plan = &replay->plan;
    double share = (double)replay->source.at.packets / (double)report->packets;
    return (!plan->churn || sf_churn_catch_up(plan->churn, report->elapsed_ns + elapsed_ns,
                                              &report->updates_applied, error)) &&
           (!plan->updates ||
            sf_updates_catch_up(plan->updates, share, &report->updates_applied, error));
}

static bool finish(struct sf_replay *replay, struct sf_error *error)
{
    struct sf_host_report *host = &replay->report.host;
    struct sf_worker_usage usage;
    if (!sf_worker_usage(replay->router->engine, &usage, error))
        return false;
    host->page_faults = usage.page_faults - replay->usage_before.page_faults;
    host->voluntary_switches = usage.voluntary_switches - replay->usage_before.voluntary_switches;
    sf_feeder_add_idle_times(replay->feeder, host);
    sf_report_add_engine_times(&replay->report, replay->least_ns);
    return true;
}

static enum sf_replay_status busy_unless_failed(bool succeeded)
{
    return succeeded ? SF_REPLAY_BUSY : SF_REPLAY_FAILED;
}

static enum sf_replay_status step_pass(struct sf_replay *replay, struct sf_error *error)
{
    uint64_t elapsed_ns = sf_now_ns() - replay->began_ns;
    uint64_t work_before = replay->source.at.packets + replay->finished;
    /* Changes come straight after feeding, so that they meet the burst in the tables. */
    if (!feed(replay, elapsed_ns, error) || !change_routes(replay, elapsed_ns, error) ||
        !collect(replay, error))
        return SF_REPLAY_FAILED;
    if (!replay->source_ended || sf_feeder_in_flight(replay->feeder) > 0)
        return replay->source.at.packets + replay->finished > work_before ? SF_REPLAY_BUSY
                                                                          : SF_REPLAY_WAITING;

    replay->report.elapsed_ns += sf_now_ns() - replay->began_ns;
    if (replay->pass < replay->report.passes)
        return busy_unless_failed(begin_pass(replay, error));
    return finish(replay, error) ? SF_REPLAY_DONE : SF_REPLAY_FAILED;
}

enum sf_replay_status sf_replay_step(struct sf_replay *replay, struct sf_error *error)
{
    switch (replay->phase) {
    case SURVEYING:
        return busy_unless_failed(survey(replay, error));
    case IDLING:
        if (sf_now_ns() - replay->began_ns < IDLE_LOOP_NS)
            return SF_REPLAY_WAITING;
        return busy_unless_failed(begin_pass(replay, error));
    default:
        return step_pass(replay, error);
    }
}

double sf_replay_progress(const struct sf_replay *replay, unsigned *pass)
{
    *pass = replay->pass;
    return replay->pass == 0 ? sf_source_progress(&replay->source)
                             : (double)replay->finished / (double)replay->report.packets;
}

const struct sf_report *sf_replay_report(const struct sf_replay *replay)
{
    return &replay->report;
}

void sf_replay_destroy(struct sf_replay *replay)
{
    if (!replay)
        return;
    sf_feeder_destroy(replay->feeder);
    free(replay->least_ns);
    free(replay);
}
