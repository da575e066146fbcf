#include "control/replay/recorder.h"

#include <stdlib.h>

#include "control/replay/backlog.h"

struct sf_recorder {
    struct sf_report *report;
    struct sf_egress *egress; /* NULL if no port has a speed */
    unsigned pass;
    uint64_t number; /* of the next packet, from 0 */
    struct sf_timeline_step *step;
    uint64_t next_step_at;
    struct sf_slow_packets run; /* the latest packets that have one engine time */
    uint32_t wall_ns;           /* and likewise those that have one time in this pass */
    uint64_t wall_count;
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

struct sf_recorder *sf_recorder_create(uint64_t packets, struct sf_egress *egress)
{
    struct sf_recorder *recorder = calloc(1, sizeof(*recorder));
    if (!recorder)
        return NULL;
    recorder->egress = sf_egress_has_speeds(egress) ? egress : NULL;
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
    if (recorder->egress)
        sf_egress_begin(recorder->egress, report->budget_ns);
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
    if (run.first_number == 0)
        return;
    sf_histogram_add(&report->engine, run.engine_ns, run.last_number - run.first_number + 1,
                     report->budget_ns);
    unsigned place = report->slowest_count;
    for (; place > 0 && report->slowest[place - 1].engine_ns < run.engine_ns; place--)
        if (place < SF_SLOWEST_LISTED)
            report->slowest[place] = report->slowest[place - 1];
    if (place < SF_SLOWEST_LISTED)
        report->slowest[place] = run;
    report->slowest_count += report->slowest_count < SF_SLOWEST_LISTED;
}

static void end_wall_run(struct sf_recorder *recorder, uint32_t next_ns)
{
    struct sf_report *report = recorder->report;
    if (recorder->wall_count > 0)
        sf_histogram_add(&report->wall, recorder->wall_ns, recorder->wall_count, report->budget_ns);
    recorder->wall_ns = next_ns;
    recorder->wall_count = 0;
}

static void add_time(struct sf_recorder *recorder, uint32_t ns)
{
    if (recorder->number == recorder->next_step_at)
        advance_timeline(recorder);
    if (ns != recorder->wall_ns)
        end_wall_run(recorder, ns);
    recorder->wall_count++;
    struct sf_timeline_step *step = recorder->step;
    step->wall_max_ns = RTE_MAX(step->wall_max_ns, ns);
    uint32_t *least_ns = &recorder->least_ns[recorder->number];
    *least_ns = recorder->pass == 1 ? ns : RTE_MIN(*least_ns, ns);
    if (recorder->pass < recorder->report->passes)
        return;

    step->engine_max_ns = RTE_MAX(step->engine_max_ns, *least_ns);
    if (recorder->run.first_number == 0 || recorder->run.engine_ns != *least_ns) {
        end_run(recorder);
        recorder->run = (struct sf_slow_packets){recorder->number + 1, 0, *least_ns};
    }
    recorder->run.last_number = recorder->number + 1;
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

/* Returns how long the packet waited for the wire, after a worker had taken `worker_ns`. */
static uint64_t wait_for_wire(struct sf_egress *egress, const struct sf_departure *departure,
                              uint64_t worker_ns)
{
    const struct sf_replay_packet *packet = departure->packet;
    const struct sf_frame head = {packet->head, packet->head_size, packet->length, 0};
    uint32_t flow = sf_egress_has_bonds(egress) ? sf_flow_of(&head) : 0;
    return sf_egress_send(egress, departure, flow, packet->due_ns, packet->due_ns + worker_ns);
}

static void add_waiting(struct sf_recorder *recorder, struct queue *queue,
                        const struct sf_departure *departure, uint32_t time_ns)
{
    struct sf_report *report = recorder->report;
    const struct sf_replay_packet *packet = departure->packet;
    queue->latest_ns = sf_backlog_serve(&queue->backlog, packet, departure->copying);
    recorder->last_due_ns = packet->due_ns;
    uint64_t waited_ns = queue->backlog.burst.start_ns - packet->due_ns;
    sf_histogram_add(&report->waiting, waited_ns, 1, report->budget_ns);
    uint64_t queued_ns =
        recorder->egress ? wait_for_wire(recorder->egress, departure, queue->latest_ns) : 0;
    if (!report->count_waiting)
        return;

    /* A port's queue drains while its worker is stalled, so the two do not add up. */
    uint64_t unstalled_ns = queue->latest_ns + queued_ns;
    uint64_t measured_ns = waited_ns + time_ns;
    sf_histogram_add(&report->latency, RTE_MAX(measured_ns, unstalled_ns), 1, report->budget_ns);
    sf_histogram_add(&report->unstalled, unstalled_ns, 1, report->budget_ns);
    add_lateness(recorder, unstalled_ns > report->budget_ns);
}

void sf_recorder_add(struct sf_recorder *recorder, const struct sf_departure *departure)
{
    struct sf_report *report = recorder->report;
    const struct sf_replay_packet *packet = departure->packet;
    struct queue *queue = &recorder->queues[departure->worker];
    if (packet->count > 0) {
        queue->burst_ns = packet->time_ns;
        report->evidence.bursts++;
        report->evidence.excused_bursts += packet->interrupted;
    }
    uint32_t time_ns = departure->copying ? departure->copying->last_copy_ns : queue->burst_ns;
    add_time(recorder, time_ns);
    if (report->rate)
        add_waiting(recorder, queue, departure, time_ns);
    recorder->number++;
}

void sf_recorder_end_pass(struct sf_recorder *recorder)
{
    struct sf_report *report = recorder->report;
    struct sf_load_report *load = &report->load;
    end_run(recorder);
    end_wall_run(recorder, 0);
    if (recorder->egress && report->rate)
        sf_egress_report(recorder->egress, report);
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
