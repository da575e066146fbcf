#include "control/devices/device_thread.h"

#include <pthread.h>
#include <stdlib.h>
#include <time.h>

#include "control/devices/alarms.h"
#include "control/devices/nic.h"

#define WATCH_MS 10
#define WATCHES_BY_COUNT 10 /* between two readings of the counters */
#define RETRY_MS 250
#define LONGEST_RETRY_MS 16000

struct sf_device_thread {
    pthread_t thread;
    struct sf_nic nic; /* the thread's own */

    pthread_mutex_t lock; /* over the rest */
    pthread_cond_t news;  /* from the control thread */
    struct sf_device_status report;
    struct sf_device_stats stats;
    struct sf_filters filters;
    bool filters_changed, dismissed;
    bool in_use; /* the control thread has read that it runs, and has not released it since */
};

/* Sleeps that long, or until there is news. False once the device thread is dismissed. */
static bool rest(struct sf_device_thread *thread, unsigned ms)
{
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    long ns = until.tv_nsec + ms * 1000000L;
    until = (struct timespec){until.tv_sec + ns / 1000000000, ns % 1000000000};

    pthread_mutex_lock(&thread->lock);
    if (!thread->dismissed)
        pthread_cond_clockwait(&thread->news, &thread->lock, CLOCK_MONOTONIC, &until);
    bool dismissed = thread->dismissed;
    pthread_mutex_unlock(&thread->lock);
    return !dismissed;
}

static void publish(struct sf_device_thread *thread, struct sf_device_status report)
{
    pthread_mutex_lock(&thread->lock);
    report.serial = thread->report.serial + 1;
    thread->report = report;
    pthread_mutex_unlock(&thread->lock);
}

static void report_running(struct sf_device_thread *thread, bool link_up)
{
    const struct sf_nic *nic = &thread->nic;
    struct sf_device_status report = {.state = SF_DEVICE_RUNNING,
                                      .ethdev = nic->probed.ethdev,
                                      .queue_count = nic->queues.count,
                                      .pool = nic->queues.buffers.pool,
                                      .link_interrupts = nic->queues.link_interrupts,
                                      .link_up = link_up};
    memcpy(report.mac, nic->mac, SF_MAC_SIZE);
    publish(thread, report);
}

static void update_filters(struct sf_device_thread *thread, bool afresh)
{
    struct sf_filters wanted;
    pthread_mutex_lock(&thread->lock);
    bool due = afresh || thread->filters_changed;
    if (due)
        wanted = thread->filters;
    thread->filters_changed = false;
    pthread_mutex_unlock(&thread->lock);
    if (due)
        sf_filtering_update(&thread->nic.filtering, &wanted);
}

static void update_stats(struct sf_device_thread *thread)
{
    struct sf_nic *nic = &thread->nic;
    sf_counters_read(&nic->counters, nic->probed.ethdev, nic->request.label);
    pthread_mutex_lock(&thread->lock);
    thread->stats = nic->counters.totals;
    pthread_mutex_unlock(&thread->lock);
}

/* Looks after a started device. Returns what befell it, or SF_NO_ALARM on dismissal. */
static enum sf_alarm watch(struct sf_device_thread *thread)
{
    update_filters(thread, true);
    enum sf_link known = sf_nic_link(&thread->nic);
    report_running(thread, known == SF_LINK_UP);

    for (unsigned turn = 1; rest(thread, WATCH_MS); turn++) {
        enum sf_alarm alarm = sf_alarms_take(thread->nic.probed.ethdev);
        if (alarm != SF_NO_ALARM)
            return alarm;
        enum sf_link link = sf_nic_link(&thread->nic);
        if (link == SF_LINK_GONE)
            return SF_ALARM_REMOVAL;
        if (link != known)
            report_running(thread, link == SF_LINK_UP);
        known = link;
        update_filters(thread, false);
        if (turn % WATCHES_BY_COUNT == 0)
            update_stats(thread);
    }
    return SF_NO_ALARM;
}

/* Reports the device as absent, and waits until workers have left it. */
static void withdraw(struct sf_device_thread *thread, enum sf_alarm alarm)
{
    struct sf_device_status report = {.state = SF_DEVICE_ABSENT};
    sf_error_set(&report.reason, "%s %s", sf_device_name(thread->nic.request.device).text,
                 alarm == SF_ALARM_RESET ? "is being reset" : "was removed");
    publish(thread, report);

    pthread_mutex_lock(&thread->lock);
    while (thread->in_use && !thread->dismissed)
        pthread_cond_wait(&thread->news, &thread->lock);
    pthread_mutex_unlock(&thread->lock);
}

/* Tries until the device starts. False if it is refused, or the device thread dismissed. */
static bool start(struct sf_device_thread *thread, bool first, unsigned delay_ms)
{
    struct sf_device_status report = {0};
    for (unsigned backoff_ms = RETRY_MS; rest(thread, delay_ms); first = false) {
        struct sf_error error;
        enum sf_open_result outcome = sf_nic_start(&thread->nic, &error);
        if (outcome == SF_OPENED)
            return true;
        if (!report.state || strcmp(error.message, report.reason.message) != 0) {
            report.state = first && outcome == SF_MISTAKEN ? SF_DEVICE_REFUSED : SF_DEVICE_ABSENT;
            report.reason = error;
            publish(thread, report);
        }
        if (report.state == SF_DEVICE_REFUSED)
            return false;
        /* A driver that fails says so in the log each time, and holds up other devices' turns. */
        backoff_ms = outcome == SF_MISSING ? RETRY_MS : 2 * backoff_ms;
        delay_ms = backoff_ms = backoff_ms < LONGEST_RETRY_MS ? backoff_ms : LONGEST_RETRY_MS;
    }
    return false;
}

static void *keep(void *context)
{
    struct sf_device_thread *thread = context;
    pthread_setname_np(pthread_self(), "sf-device");
    for (bool started = start(thread, true, 0); started;) {
        enum sf_alarm alarm = watch(thread);
        if (alarm == SF_NO_ALARM)
            break;
        withdraw(thread, alarm);
        if (alarm == SF_ALARM_RESET)
            sf_nic_reset(&thread->nic);
        else
            sf_nic_close(&thread->nic);
        /* Linux needs a moment to take what was given back. */
        started = start(thread, false, alarm == SF_ALARM_RESET ? 0 : RETRY_MS);
    }
    sf_nic_close(&thread->nic);
    return NULL;
}

struct sf_device_thread *sf_device_thread_start(const struct sf_device_request *request)
{
    struct sf_device_thread *thread = malloc(sizeof(*thread));
    if (!thread)
        return NULL;
    *thread = (struct sf_device_thread){.nic.request = *request,
                                        .lock = PTHREAD_MUTEX_INITIALIZER,
                                        .news = PTHREAD_COND_INITIALIZER};
    /* It inherits the control thread's CPU, so it never disturbs a worker's. */
    if (pthread_create(&thread->thread, NULL, keep, thread) == 0)
        return thread;
    free(thread);
    return NULL;
}

bool sf_device_thread_read(struct sf_device_thread *thread, struct sf_device_status *report)
{
    pthread_mutex_lock(&thread->lock);
    bool changed = thread->report.serial != report->serial;
    if (changed)
        *report = thread->report;
    thread->in_use |= report->state == SF_DEVICE_RUNNING;
    pthread_mutex_unlock(&thread->lock);
    return changed;
}

void sf_device_thread_release(struct sf_device_thread *thread)
{
    pthread_mutex_lock(&thread->lock);
    thread->in_use = false;
    pthread_mutex_unlock(&thread->lock);
    pthread_cond_signal(&thread->news);
}

void sf_device_thread_set_filters(struct sf_device_thread *thread, const struct sf_filters *filters)
{
    pthread_mutex_lock(&thread->lock);
    thread->filters = *filters;
    thread->filters_changed = true;
    bool running = thread->report.state == SF_DEVICE_RUNNING;
    pthread_mutex_unlock(&thread->lock);
    if (running)
        pthread_cond_signal(&thread->news);
}

struct sf_device_stats sf_device_thread_stats(struct sf_device_thread *thread)
{
    pthread_mutex_lock(&thread->lock);
    struct sf_device_stats stats = thread->stats;
    pthread_mutex_unlock(&thread->lock);
    return stats;
}

void sf_device_thread_dismiss(struct sf_device_thread *thread)
{
    pthread_mutex_lock(&thread->lock);
    thread->dismissed = true;
    pthread_mutex_unlock(&thread->lock);
    pthread_cond_signal(&thread->news);
}

bool sf_device_thread_reap(struct sf_device_thread *thread, bool wait)
{
    if ((wait ? pthread_join(thread->thread, NULL) : pthread_tryjoin_np(thread->thread, NULL)) != 0)
        return false;
    free(thread);
    return true;
}
