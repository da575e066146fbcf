#include "control/replay/recorder.h"

#include <stdlib.h>

#include "control/replay/backlog.h"

struct sf_recorder {
    struct sf_report *report;
    unsigned pass;
    uint64_t number; /* of the next packet, from 0 */
    struct sf_timeline_step *step;
    uint64_t next_step_at;
    struct sf_slow_packets run; /* the latest packets that have one engine time */
    uint64_t last_due_ns;

    /* For each packet; the only memory that grows with the trace. */
    uint32_t *least_ns;
    uint8_t *always_late; /* a bit */

    struct queue {
        uint32_t burst_ns;
        uint64_t latest_ns; /* its last packet's, from the backlog */
        struct sf_backlog backlog;
    } queues[SF_MAX_WORKERS];
};

struct sf_recorder *sf_recorder_create(uint64_t packets)
{
    struct sf_recorder *recorder = calloc(1, sizeof(*recorder));
    if (!recorder)
        return NULL;
    recorder->least_ns = reallocarray(NULL, packets, sizeof(recorder->least_ns[0]));
    recorder->always_late = malloc(packets / 8 + 1);
    if (recorder->least_ns && recorder->always_late)
        return recorder;
    sf_recorder_destroy(recorder);
    return NULL;
}

void sf_recorder_destroy(struct sf_recorder *recorder)
{
    if (!recorder)
        return;
    free(recorder->least_ns);
    free(recorder->always_late);
    free(recorder);
}

void sf_recorder_begin_pass(struct sf_recorder *recorder, struct sf_report *report, unsigned pass)
{
    recorder->report = report;
    recorder->pass = pass;
    recorder->number = recorder->next_step_at = 0;
    recorder->run = (struct sf_slow_packets){0};
    for (unsigned i = 0; i < report->workers; i++)
        recorder->queues[i] = (struct queue){.backlog.budget_ns = report->budget_ns};
    report->timeline_steps = RTE_MIN(report->packets, (uint64_t)SF_TIMELINE_STEPS);
}

static void advance_timeline(struct sf_recorder *recorder)
{
    struct sf_report *report = recorder->report;
    uint64_t steps = report->timeline_steps, step = recorder->number * steps / report->packets;
    recorder->step = &report->timeline[step];
    recorder->next_step_at = ((step + 1) * report->packets + steps - 1) / steps;
}

static void end_run(struct sf_recorder *recorder)
{
    struct sf_report *report = recorder->report;
    struct sf_slow_packets run = recorder->run;
    if (run.count == 0)
        return;
    sf_histogram_add(&report->engine, run.engine_ns, run.count, report->budget_ns);
    unsigned place = report->slowest_count;
    for (; place > 0 && report->slowest[place - 1].engine_ns < run.engine_ns; place--)
        if (place < SF_SLOWEST_LISTED)
            report->slowest[place] = report->slowest[place - 1];
    if (place < SF_SLOWEST_LISTED)
        report->slowest[place] = run;
    report->slowest_count += report->slowest_count < SF_SLOWEST_LISTED;
}

static void add_time(struct sf_recorder *recorder, uint32_t ns)
{
    if (recorder->number == recorder->next_step_at)
        advance_timeline(recorder);
    struct sf_timeline_step *step = recorder->step;
    step->wall_max_ns = RTE_MAX(step->wall_max_ns, ns);
    uint32_t *least_ns = &recorder->least_ns[recorder->number];
    *least_ns = recorder->pass == 1 ? ns : RTE_MIN(*least_ns, ns);
    if (recorder->pass < recorder->report->passes)
        return;

    step->engine_max_ns = RTE_MAX(step->engine_max_ns, *least_ns);
    if (recorder->run.count == 0 || recorder->run.engine_ns != *least_ns) {
        end_run(recorder);
        recorder->run = (struct sf_slow_packets){recorder->number + 1, 0, *least_ns};
    }
    recorder->run.count++;
}

static void add_lateness(struct sf_recorder *recorder, bool late)
{
    uint8_t *byte = &recorder->always_late[recorder->number / 8], bit = 1U << recorder->number % 8;
    if (recorder->pass == 1 && bit == 1)
        *byte = UINT8_MAX;
    if (!late)
        *byte &= ~bit;
    struct sf_load_report *load = &recorder->report->load;
    if (recorder->pass == recorder->report->passes && *byte & bit && load->always_late++ == 0)
        load->first_always_late = recorder->number + 1;
}

static void add_waiting(struct sf_recorder *recorder, struct queue *queue,
                        const struct sf_replay_packet *packet)
{
    struct sf_report *report = recorder->report;
    queue->latest_ns = sf_backlog_serve(&queue->backlog, packet, NULL);
    recorder->last_due_ns = packet->due_ns;
    uint64_t waited_ns = queue->backlog.burst.start_ns - packet->due_ns;
    sf_histogram_add(&report->waiting, waited_ns, 1, report->budget_ns);
    if (!report->count_waiting)
        return;
    sf_histogram_add(&report->latency, waited_ns + queue->burst_ns, 1, report->budget_ns);
    sf_histogram_add(&report->unstalled, queue->latest_ns, 1, report->budget_ns);
    add_lateness(recorder, queue->latest_ns > report->budget_ns);
}

static void add_outcome(struct sf_report *report, const struct sf_replay_packet *packet)
{
    struct sf_outcome outcome = packet->outcome;
    report->verdicts[sf_verdict_of(outcome)]++;
    report->bytes += packet->length;
    if (outcome.reason == SF_REASON_RPF) {
        report->rpf_dropped++;
        report->rpf_dropped_by_port[packet->port]++;
    }
    if (sf_verdict_of(outcome) == SF_FORWARD) {
        report->sent[outcome.egress].packets++;
        report->sent[outcome.egress].bytes += packet->length + packet->growth;
        report->hairpinned += outcome.egress == packet->port;
    }
}

void sf_recorder_add(struct sf_recorder *recorder, const struct sf_departure *departure)
{
    struct sf_report *report = recorder->report;
    const struct sf_replay_packet *packet = departure->packet;
    struct queue *queue = &recorder->queues[departure->worker];
    if (packet->count > 0) {
        queue->burst_ns = packet->time_ns;
        sf_histogram_add(&report->wall, packet->time_ns, packet->count, report->budget_ns);
        report->evidence.bursts++;
        report->evidence.excused_bursts += packet->interrupted;
    }
    add_time(recorder, queue->burst_ns);
    if (report->rate)
        add_waiting(recorder, queue, packet);
    if (recorder->pass == 1)
        add_outcome(report, packet);
    recorder->number++;
}

void sf_recorder_end_pass(struct sf_recorder *recorder)
{
    struct sf_report *report = recorder->report;
    struct sf_load_report *load = &report->load;
    end_run(recorder);
    uint64_t busy_ns = 0, lag_ns = 0;
    for (const struct queue *queue = recorder->queues; queue < recorder->queues + report->workers;
         queue++) {
        busy_ns = RTE_MAX(busy_ns, queue->backlog.busy_ns);
        lag_ns = RTE_MAX(lag_ns, queue->latest_ns);
        load->lost += queue->backlog.lost;
        report->evidence.late_spans += queue->backlog.late_spans;
    }
    load->scheduled_ns += recorder->last_due_ns;
    load->busy_ns += busy_ns;
    load->worker_lag_ns = recorder->pass == 1 ? lag_ns : RTE_MIN(load->worker_lag_ns, lag_ns);
}
