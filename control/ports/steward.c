#include "control/ports/steward.h"

#include <pthread.h>
#include <stdlib.h>
#include <time.h>

#include "control/ports/alarms.h"
#include "control/ports/nic.h"

#define WATCH_MS 10
#define WATCHES_BY_COUNT 10 /* between two readings of the counters */
#define RETRY_MS 250
#define LONGEST_RETRY_MS 16000

struct sf_steward {
    pthread_t thread;
    struct sf_nic nic; /* the thread's own */

    pthread_mutex_t lock; /* over the rest */
    pthread_cond_t news;  /* from the control thread */
    struct sf_steward_report report;
    struct sf_device_stats stats;
    struct sf_filters filters;
    bool filters_changed, dismissed;
    bool in_use; /* the control thread has read that it runs, and has not released it since */
};

/* Sleeps that long, or until there is news. False once the steward is dismissed. */
static bool rest(struct sf_steward *steward, unsigned ms)
{
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    long ns = until.tv_nsec + ms * 1000000L;
    until = (struct timespec){until.tv_sec + ns / 1000000000, ns % 1000000000};

    pthread_mutex_lock(&steward->lock);
    if (!steward->dismissed)
        pthread_cond_clockwait(&steward->news, &steward->lock, CLOCK_MONOTONIC, &until);
    bool dismissed = steward->dismissed;
    pthread_mutex_unlock(&steward->lock);
    return !dismissed;
}

static void publish(struct sf_steward *steward, struct sf_steward_report report)
{
    pthread_mutex_lock(&steward->lock);
    report.serial = steward->report.serial + 1;
    steward->report = report;
    pthread_mutex_unlock(&steward->lock);
}

static void report_running(struct sf_steward *steward, bool link_up)
{
    const struct sf_nic *nic = &steward->nic;
    struct sf_steward_report report = {.state = SF_DEVICE_RUNNING,
                                       .ethdev = nic->probed.ethdev,
                                       .queue_count = nic->queues.count,
                                       .pool = nic->queues.buffers.pool,
                                       .link_interrupts = nic->queues.link_interrupts,
                                       .link_up = link_up};
    memcpy(report.mac, nic->mac, SF_MAC_SIZE);
    publish(steward, report);
}

static void update_filters(struct sf_steward *steward, bool afresh)
{
    struct sf_filters wanted;
    pthread_mutex_lock(&steward->lock);
    bool due = afresh || steward->filters_changed;
    if (due)
        wanted = steward->filters;
    steward->filters_changed = false;
    pthread_mutex_unlock(&steward->lock);
    if (due)
        sf_filtering_update(&steward->nic.filtering, &wanted);
}

static void update_stats(struct sf_steward *steward)
{
    struct sf_nic *nic = &steward->nic;
    sf_counters_read(&nic->counters, nic->probed.ethdev, nic->request.label);
    pthread_mutex_lock(&steward->lock);
    steward->stats = nic->counters.totals;
    pthread_mutex_unlock(&steward->lock);
}

/* Looks after a started device. Returns what befell it, or SF_NO_ALARM on dismissal. */
static enum sf_alarm watch(struct sf_steward *steward)
{
    update_filters(steward, true);
    enum sf_link known = sf_nic_link(&steward->nic);
    report_running(steward, known == SF_LINK_UP);

    for (unsigned turn = 1; rest(steward, WATCH_MS); turn++) {
        enum sf_alarm alarm = sf_alarms_take(steward->nic.probed.ethdev);
        if (alarm != SF_NO_ALARM)
            return alarm;
        enum sf_link link = sf_nic_link(&steward->nic);
        if (link == SF_LINK_GONE)
            return SF_ALARM_REMOVAL;
        if (link != known)
            report_running(steward, link == SF_LINK_UP);
        known = link;
        update_filters(steward, false);
        if (turn % WATCHES_BY_COUNT == 0)
            update_stats(steward);
    }
    return SF_NO_ALARM;
}

/* Reports the device as absent, and waits until workers have left it. */
static void withdraw(struct sf_steward *steward, enum sf_alarm alarm)
{
    struct sf_steward_report report = {.state = SF_DEVICE_ABSENT};
    sf_error_set(&report.reason, "%s %s", sf_device_name(steward->nic.request.device).text,
                 alarm == SF_ALARM_RESET ? "is being reset" : "was removed");
    publish(steward, report);

    pthread_mutex_lock(&steward->lock);
    while (steward->in_use && !steward->dismissed)
        pthread_cond_wait(&steward->news, &steward->lock);
    pthread_mutex_unlock(&steward->lock);
}

/* Tries until the device starts. False if it is refused, or the steward dismissed. */
static bool start(struct sf_steward *steward, bool first, unsigned delay_ms)
{
    struct sf_steward_report report = {0};
    for (unsigned backoff_ms = RETRY_MS; rest(steward, delay_ms); first = false) {
        struct sf_error error;
        enum sf_outcome outcome = sf_nic_start(&steward->nic, &error);
        if (outcome == SF_OPENED)
            return true;
        if (!report.state || strcmp(error.message, report.reason.message) != 0) {
            report.state = first && outcome == SF_MISTAKEN ? SF_DEVICE_REFUSED : SF_DEVICE_ABSENT;
            report.reason = error;
            publish(steward, report);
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
    struct sf_steward *steward = context;
    pthread_setname_np(pthread_self(), "sf-device");
    for (bool started = start(steward, true, 0); started;) {
        enum sf_alarm alarm = watch(steward);
        if (alarm == SF_NO_ALARM)
            break;
        withdraw(steward, alarm);
        if (alarm == SF_ALARM_RESET)
            sf_nic_reset(&steward->nic);
        else
            sf_nic_close(&steward->nic);
        /* Linux needs a moment to take what was given back. */
        started = start(steward, false, alarm == SF_ALARM_RESET ? 0 : RETRY_MS);
    }
    sf_nic_close(&steward->nic);
    return NULL;
}

struct sf_steward *sf_steward_start(const struct sf_device_request *request)
{
    struct sf_steward *steward = malloc(sizeof(*steward));
    if (!steward)
        return NULL;
    *steward = (struct sf_steward){.nic.request = *request,
                                   .lock = PTHREAD_MUTEX_INITIALIZER,
                                   .news = PTHREAD_COND_INITIALIZER};
    /* It inherits the control thread's CPU, so it never disturbs a worker's. */
    if (pthread_create(&steward->thread, NULL, keep, steward) == 0)
        return steward;
    free(steward);
    return NULL;
}

bool sf_steward_read(struct sf_steward *steward, struct sf_steward_report *report)
{
    pthread_mutex_lock(&steward->lock);
    bool changed = steward->report.serial != report->serial;
    if (changed)
        *report = steward->report;
    steward->in_use |= report->state == SF_DEVICE_RUNNING;
    pthread_mutex_unlock(&steward->lock);
    return changed;
}

void sf_steward_release(struct sf_steward *steward)
{
    pthread_mutex_lock(&steward->lock);
    steward->in_use = false;
    pthread_mutex_unlock(&steward->lock);
    pthread_cond_signal(&steward->news);
}

void sf_steward_set_filters(struct sf_steward *steward, const struct sf_filters *filters)
{
    pthread_mutex_lock(&steward->lock);
    steward->filters = *filters;
    steward->filters_changed = true;
    bool running = steward->report.state == SF_DEVICE_RUNNING;
    pthread_mutex_unlock(&steward->lock);
    if (running)
        pthread_cond_signal(&steward->news);
}

struct sf_device_stats sf_steward_stats(struct sf_steward *steward)
{
    pthread_mutex_lock(&steward->lock);
    struct sf_device_stats stats = steward->stats;
    pthread_mutex_unlock(&steward->lock);
    return stats;
}

void sf_steward_dismiss(struct sf_steward *steward)
{
    pthread_mutex_lock(&steward->lock);
    steward->dismissed = true;
    pthread_mutex_unlock(&steward->lock);
    pthread_cond_signal(&steward->news);
}

bool sf_steward_reap(struct sf_steward *steward, bool wait)
{
    if ((wait ? pthread_join(steward->thread, NULL) : pthread_tryjoin_np(steward->thread, NULL)) !=
        0)
        return false;
    free(steward);
    return true;
}
