#include "control/devices/device_thread.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/devices/alarms.h"
#include "control/devices/nic.h"
#include "control/jobs/work.h"

#define WATCH_MS 10
#define WATCHES_BY_COUNT 10 /* between two readings of the counters */
#define RETRY_MS 250
#define LONGEST_RETRY_MS 16000

/* The calls to a driver come in steps. Each runs on the queue, and chooses the next step. */
struct steps {
    struct sf_work work; /* its `run` is the next step, or NULL if there is none */
    unsigned delay_ms;   /* before the next step */
    struct sf_nic nic;
    struct sf_device_request next_request; /* for `change` */
    struct sf_slow_frame farewell;         /* likewise */
    struct sf_device_status status;
    struct sf_filters filters;
    bool filters_changed;
    unsigned backoff_ms; /* 0 unless the last start failed */
    unsigned watches;
    enum sf_alarm alarm;
};

struct sf_device_thread {
    struct steps steps; /* the queue's while `busy` */
    struct sf_work closing;
    atomic_bool closed;

    struct sf_jobs *jobs;
    struct sf_work_queue *queue; /* NULL once the device is dismissed */
    bool busy;
    unsigned long due_us; /* of the next step */
    struct sf_device_status status;
    struct sf_device_stats stats;
    struct sf_link_facts facts;
    struct sf_filters filters;
    bool filters_changed;
    struct sf_device_request next_request;
    bool request_changed;
    struct sf_slow_frame farewell; /* the queue's once the device is dismissed */
    unsigned serial_seen;          /* of the status in `steps` */
    bool in_use; /* the caller has read that it runs, and has not released it since */
};

static atomic_bool keeps_links; /* relaxed: the submission of a closing orders it */

/* Threads, down to close_device: the queue's. */

static void start(struct sf_work *work);

static void plan(struct steps *steps, void (*next)(struct sf_work *), unsigned delay_ms)
{
    steps->work.run = next;
    steps->delay_ms = delay_ms;
}

static void report_running(struct steps *steps, bool link_up)
{
    struct sf_nic *nic = &steps->nic;
    unsigned asked_mbps = sf_link_speed_mbps(&nic->request.link);
    if (asked_mbps && nic->speed.mbps && nic->speed.mbps != asked_mbps)
        sf_log("%s: the link runs at %u Mb/s, though the driver accepted %u", nic->request.label,
               nic->speed.mbps, asked_mbps);
    nic->survey = (struct sf_link_survey){0};
    steps->status =
        (struct sf_device_status){.serial = steps->status.serial + 1,
                                  .state = SF_DEVICE_RUNNING,
                                  .ethdev = nic->probed.ethdev,
                                  .queue_count = nic->queues.count,
                                  .has_fast_queues = nic->queues.has_fast_queues,
                                  .copies_frames = nic->probed.habits & SF_COPIES_FRAMES,
                                  .steering = nic->queues.steering,
                                  .pool = nic->queues.buffers.pool,
                                  .link_interrupts = nic->queues.link_interrupts,
                                  .link_up = link_up,
                                  .speed = nic->speed};
    memcpy(steps->status.mac, nic->mac, SF_MAC_SIZE);
    memcpy(steps->status.own_mac, nic->own_mac, SF_MAC_SIZE);
}

static void say_farewell(const struct steps *steps, const struct sf_slow_frame *frame)
{
    if (steps->status.state == SF_DEVICE_RUNNING && steps->nic.started)
        sf_farewell_send(frame, steps->status.ethdev, steps->status.pool);
}

static void report_trouble(struct steps *steps, enum sf_device_state state,
                           const struct sf_error *reason)
{
    steps->status = (struct sf_device_status){
        .serial = steps->status.serial + 1, .state = state, .reason = *reason};
}

/* Runs only once the workers have left the device. */
static void stop(struct sf_work *work)
{
    struct steps *steps = (struct steps *)work;
    if (steps->alarm == SF_ALARM_RESET)
        sf_nic_reset(&steps->nic);
    else
        sf_nic_close(&steps->nic);
    /* Linux needs a moment to take what was given back. */
    plan(steps, start, steps->alarm == SF_ALARM_RESET ? 0 : RETRY_MS);
    steps->alarm = SF_NO_ALARM;
}

static void watch(struct sf_work *work)
{
    struct steps *steps = (struct steps *)work;
    struct sf_nic *nic = &steps->nic;
    steps->alarm = sf_alarms_take(nic->probed.ethdev);
    enum sf_link link = steps->alarm == SF_NO_ALARM ? sf_nic_link(nic) : SF_LINK_GONE;
    if (link == SF_LINK_GONE) {
        struct sf_error reason;
        sf_error_set(&reason, "%s %s", sf_device_name(nic->request.device).text,
                     steps->alarm == SF_ALARM_RESET ? "is being reset" : "was removed");
        report_trouble(steps, SF_DEVICE_ABSENT, &reason);
        plan(steps, stop, 0);
        return;
    }
    if ((link == SF_LINK_UP) != steps->status.link_up ||
        !sf_same_speed(nic->speed, steps->status.speed)) {
        report_running(steps, link == SF_LINK_UP);
        plan(steps, watch, 0); /* failover must not wait for the slow calls below */
        return;
    }
    if (steps->filters_changed)
        sf_filtering_update(&nic->filtering, &steps->filters);
    steps->filters_changed = false;
    if (++steps->watches % WATCHES_BY_COUNT == 0)
        sf_counters_read(&nic->counters, &nic->probed, nic->request.label);
    sf_link_survey_step(&nic->survey, nic->probed.ethdev, link == SF_LINK_UP, &nic->facts);
    plan(steps, watch, WATCH_MS);
}

/* Linux may want a shut device back. */
static void stay_shut(struct sf_work *work)
{
    struct steps *steps = (struct steps *)work;
    struct sf_nic *nic = &steps->nic;
    if (nic->attached && sf_alarms_take(nic->probed.ethdev) != SF_NO_ALARM)
        sf_nic_close(nic);
    plan(steps, stay_shut, RETRY_MS);
}

static void report_shut(struct steps *steps)
{
    steps->status =
        (struct sf_device_status){.serial = steps->status.serial + 1, .state = SF_DEVICE_SHUT};
    memcpy(steps->status.mac, steps->nic.mac, SF_MAC_SIZE);
    steps->backoff_ms = 0;
    plan(steps, stay_shut, RETRY_MS);
}

/* Runs only once the workers have left the device. */
static void change(struct sf_work *work)
{
    struct steps *steps = (struct steps *)work;
    struct sf_nic *nic = &steps->nic;
    enum sf_device_state state = steps->status.state;
    bool is_proven = (state == SF_DEVICE_RUNNING || state == SF_DEVICE_SHUT) &&
                     sf_same_device_settings(&nic->request, &steps->next_request);
    if (state == SF_DEVICE_RUNNING)
        sf_counters_read(&nic->counters, &nic->probed, nic->request.label);
    if (steps->alarm != SF_NO_ALARM ||
        (nic->attached && sf_alarms_take(nic->probed.ethdev) != SF_NO_ALARM))
        sf_nic_close(nic);
    steps->alarm = SF_NO_ALARM;
    say_farewell(steps, &steps->farewell);
    sf_nic_stop_for(nic, &steps->next_request);
    if (nic->request.shut && is_proven) {
        report_shut(steps);
        return;
    }
    report_trouble(steps, SF_DEVICE_CHANGING, &(struct sf_error){0});
    steps->backoff_ms = 0;
    plan(steps, start, 0);
}

/* A step of its own, so that it has the filters that were set during a long start. */
static void finish_start(struct sf_work *work)
{
    struct steps *steps = (struct steps *)work;
    sf_filtering_update(&steps->nic.filtering, &steps->filters);
    steps->filters_changed = false;
    steps->backoff_ms = 0;
    struct sf_nic *nic = &steps->nic;
    report_running(steps, sf_nic_link(nic) == SF_LINK_UP);
    sf_link_survey_step(&nic->survey, nic->probed.ethdev, steps->status.link_up, &nic->facts);
    plan(steps, watch, WATCH_MS);
}

static void start(struct sf_work *work)
{
    struct steps *steps = (struct steps *)work;
    struct sf_error error;
    enum sf_open_result outcome = sf_nic_start(&steps->nic, &error);
    if (outcome == SF_OPENED && steps->nic.request.shut) {
        sf_nic_stop_for(&steps->nic, &steps->nic.request);
        report_shut(steps);
        return;
    }
    if (outcome == SF_OPENED) {
        plan(steps, finish_start, 0);
        return;
    }
    bool refused = steps->status.state == SF_DEVICE_OPENING && outcome == SF_MISTAKEN;
    if (steps->backoff_ms == 0 || strcmp(error.message, steps->status.reason.message) != 0)
        report_trouble(steps, refused ? SF_DEVICE_REFUSED : SF_DEVICE_ABSENT, &error);
    steps->status.is_mistaken = outcome == SF_MISTAKEN;
    /* A driver that fails says so in the log each time, and holds up other devices' turns. */
    unsigned longer_ms = 2 * (steps->backoff_ms ? steps->backoff_ms : RETRY_MS);
    steps->backoff_ms =
        outcome == SF_MISSING ? RETRY_MS : RTE_MIN(longer_ms, (unsigned)LONGEST_RETRY_MS);
    plan(steps, refused ? NULL : start, steps->backoff_ms);
}

/* It has no completion, because the last devices are closed after the jobs. */
static void close_device(struct sf_work *work)
{
    struct sf_device_thread *thread = container_of(work, struct sf_device_thread, closing);
    if (!atomic_load_explicit(&keeps_links, memory_order_relaxed)) {
        say_farewell(&thread->steps, &thread->farewell);
        if (thread->steps.status.state != SF_DEVICE_ABSENT)
            sf_nic_lower_link(&thread->steps.nic);
    }
    sf_nic_close(&thread->steps.nic);
    /* Release, pairing with the acquire in sf_device_thread_reap: the queue is done with it. */
    atomic_store_explicit(&thread->closed, true, memory_order_release);
}

static void submit_step_if_due(struct sf_device_thread *thread)
{
    struct steps *steps = &thread->steps;
    if (thread->busy || !thread->queue || (thread->request_changed && thread->in_use))
        return;
    if (thread->request_changed) {
        steps->next_request = thread->next_request;
        steps->farewell = thread->farewell;
        steps->work.run = change;
        thread->request_changed = false;
        thread->due_us = 0;
    }
    if (!steps->work.run || (steps->work.run == stop && thread->in_use))
        return;
    if (sf_now_us() < thread->due_us && !(thread->filters_changed && steps->work.run == watch))
        return;
    if (thread->filters_changed) {
        steps->filters = thread->filters;
        steps->filters_changed = true;
    }
    thread->filters_changed = false;
    thread->busy = true;
    sf_work_submit(thread->queue, &steps->work);
}

static void set_status(struct sf_device_thread *thread, struct sf_device_status status)
{
    status.serial = thread->status.serial + 1;
    thread->status = status;
}

static void end_step(struct sf_work *work)
{
    struct sf_device_thread *thread = (struct sf_device_thread *)work;
    const struct steps *steps = &thread->steps;
    thread->busy = false;
    if (!thread->queue) /* the queue may be closing the device */
        return;
    thread->due_us = sf_now_us() + 1000UL * steps->delay_ms;
    /* What was found under the former request is no longer news. */
    if (!thread->request_changed && steps->status.serial != thread->serial_seen)
        set_status(thread, steps->status);
    thread->serial_seen = steps->status.serial;
    thread->stats = steps->nic.counters.totals;
    thread->facts = steps->nic.facts;
    submit_step_if_due(thread);
}

struct sf_device_thread *sf_device_thread_start(const struct sf_device_request *request)
{
    struct sf_error ignored;
    struct sf_device_thread *thread = malloc(sizeof(*thread));
    struct sf_work_queue *queue =
        thread ? sf_work_queue_create(request->jobs, "sf-device", &ignored) : NULL;
    if (!queue) {
        free(thread);
        return NULL;
    }
    *thread = (struct sf_device_thread){
        .steps = {.work = {.run = start, .done = end_step}, .nic.request = *request},
        .closing.run = close_device,
        .jobs = request->jobs,
        .queue = queue};
    submit_step_if_due(thread);
    return thread;
}

bool sf_device_thread_read(struct sf_device_thread *thread, struct sf_device_status *report)
{
    bool changed = thread->status.serial != report->serial;
    if (changed)
        *report = thread->status;
    thread->in_use |= report->state == SF_DEVICE_RUNNING;
    submit_step_if_due(thread);
    return changed;
}

void sf_device_thread_release(struct sf_device_thread *thread)
{
    thread->in_use = false;
}

void sf_device_thread_change(struct sf_device_thread *thread,
                             const struct sf_device_request *request)
{
    thread->next_request = *request;
    thread->request_changed = true;
    set_status(thread, (struct sf_device_status){.state = SF_DEVICE_CHANGING});
}

void sf_device_thread_set_filters(struct sf_device_thread *thread, const struct sf_filters *filters)
{
    thread->filters = *filters;
    thread->filters_changed = true;
    submit_step_if_due(thread);
}

void sf_device_thread_set_farewell(struct sf_device_thread *thread,
                                   const struct sf_slow_frame *frame)
{
    thread->farewell = *frame;
}

struct sf_device_stats sf_device_thread_stats(struct sf_device_thread *thread)
{
    return thread->stats;
}

const struct sf_link_facts *sf_device_thread_facts(const struct sf_device_thread *thread)
{
    return &thread->facts;
}

void sf_device_threads_keep_links(void)
{
    atomic_store_explicit(&keeps_links, true, memory_order_relaxed);
}

void sf_device_thread_dismiss(struct sf_device_thread *thread)
{
    sf_work_submit(thread->queue, &thread->closing);
    sf_work_queue_close(thread->queue);
    thread->queue = NULL;
}

bool sf_device_thread_reap(struct sf_device_thread *thread, bool wait)
{
    if (wait && thread->busy)
        sf_jobs_drain(thread->jobs);
    /* Acquire, pairing with the release in close_device. */
    while (thread->busy || !atomic_load_explicit(&thread->closed, memory_order_acquire)) {
        if (!wait)
            return false;
        usleep(100);
    }
    free(thread);
    return true;
}
