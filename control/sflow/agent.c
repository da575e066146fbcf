#include "control/sflow/agent.h"

#include <stdlib.h>

#include "control/sflow/exporter.h"
#include "control/trace/subscription.h"

#define RETRY_US 1'000'000

/* The job is queued while sFlow is on. */
struct sf_sflow_agent {
    struct sf_job job;
    struct sf_router *router;
    struct sf_listener listener;
    struct sf_exporter *exporter;
    struct sf_subscription *subscription;
    unsigned long retry_us; /* when to ask again for either, after a failure */
    bool has_complained;

    uint64_t lost_reported;
    unsigned next_port; /* whose counters are sent next, at `counters_due_us` */
    unsigned long counters_due_us;
    bool is_first_round;
    struct sf_sflow_source sources[SF_MAX_PORTS];
};

static void stop(struct sf_sflow_agent *agent)
{
    sf_job_destroy(&agent->job);
    sf_unsubscribe(agent->subscription);
    sf_exporter_close(agent->exporter);
    agent->subscription = NULL;
    agent->exporter = NULL;
}

/* Traces and captures may have taken every sampler. Counters are sent meanwhile. */
static void acquire(struct sf_sflow_agent *agent)
{
    struct sf_router *router = agent->router;
    const struct sf_sample_choice choice = {.directions = SF_RECEIVED,
                                            .rate = router->sflow.settings.rate,
                                            .most_bytes = SF_SFLOW_HEADER_BYTES};
    struct sf_error error;
    if (!agent->exporter)
        agent->exporter = sf_exporter_open(router->jobs, &router->sflow, &error);
    if (agent->exporter && (agent->subscription = sf_subscribe(router->engine, &choice, &error)))
        return;
    if (!agent->has_complained)
        sf_log("warning: sFlow cannot sample packets yet: %s", error.message);
    agent->has_complained = true;
    agent->retry_us = sf_now_us() + RETRY_US;
}

static void start(struct sf_sflow_agent *agent)
{
    if (agent->router->sflow.settings.collector.family == SF_NO_FAMILY)
        return;
    memset(agent->sources, 0, sizeof(agent->sources));
    agent->lost_reported = agent->next_port = 0;
    agent->counters_due_us = sf_now_us();
    agent->is_first_round = true;
    agent->has_complained = false;
    acquire(agent);
    sf_jobs_add(agent->router->jobs, &agent->job);
}

/* All the ports at the start, and from then on evenly over the interval. */
static bool send_counters(struct sf_sflow_agent *agent)
{
    struct sf_router *router = agent->router;
    unsigned count = RTE_MAX(router->ports.numbers_used, 1U);
    unsigned long now_us = sf_now_us();
    if (now_us < agent->counters_due_us)
        return false;
    const struct sf_interface *port = sf_ports_numbered(&router->ports, agent->next_port);
    if (port) {
        struct sf_sflow_record sample =
            sf_sflow_counter_sample(port, &agent->sources[port->number]);
        sf_exporter_add(agent->exporter, &sample);
        router->sflow.status.counter_samples++;
    }
    agent->next_port = (agent->next_port + 1) % count;
    agent->is_first_round &= agent->next_port > 0;
    unsigned long interval_us = router->sflow.settings.interval * 1'000'000UL;
    if (now_us - agent->counters_due_us > interval_us) /* as after a suspension */
        agent->counters_due_us = now_us;
    if (!agent->is_first_round)
        agent->counters_due_us += interval_us / count;
    return true;
}

static bool send_packet(struct sf_sflow_agent *agent)
{
    struct sf_router *router = agent->router;
    const struct sf_sample *packet =
        agent->subscription ? sf_subscription_read(agent->subscription) : NULL;
    if (!packet)
        return false;
    struct sf_story story = sf_story_of(router, packet);
    if (!story.ingress)
        return true;
    /* Losses are not counted by port. The next sample's port is as likely as any to have had them.
     */
    struct sf_sflow_source *source = &agent->sources[story.ingress->number];
    source->drops += router->sflow.status.lost_samples - agent->lost_reported;
    agent->lost_reported = router->sflow.status.lost_samples;

    struct sf_sflow_record sample =
        sf_sflow_packet_sample(router, &story, source, router->sflow.settings.rate);
    sf_exporter_add(agent->exporter, &sample);
    router->sflow.status.packet_samples++;
    return true;
}

/* It never asks for another step at once, so a flood of samples takes only a share of the thread.
 */
static enum sf_progress take_step(struct sf_job *job, struct sf_error *)
{
    struct sf_sflow_agent *agent = (struct sf_sflow_agent *)job;
    if (!agent->subscription && sf_now_us() >= agent->retry_us)
        acquire(agent);
    if (!agent->exporter)
        return SF_WAITING;
    if (agent->subscription)
        agent->router->sflow.status.lost_samples = sf_subscription_counts(agent->subscription).lost;
    for (unsigned long began = sf_step_begin();
         sf_exporter_has_room(agent->exporter) && sf_step_has_time(began);)
        if (!send_counters(agent) && !send_packet(agent))
            break;
    sf_exporter_flush(agent->exporter);
    return SF_WAITING;
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_sflow_agent *agent = context;
    if (event->kind == SF_PORT_ADDED)
        agent->sources[event->port->number] = (struct sf_sflow_source){};
    if (event->kind == SF_SFLOW_CHANGED) {
        stop(agent);
        start(agent);
    }
}

struct sf_sflow_agent *sf_sflow_agent_create(struct sf_router *router, struct sf_error *error)
{
    struct sf_sflow_agent *agent = sf_job_create(sizeof(*agent), take_step, NULL, error);
    if (!agent)
        return NULL;
    agent->router = router;
    sf_events_join(&router->events, &agent->listener, hear, agent);
    start(agent);
    return agent;
}

void sf_sflow_agent_destroy(struct sf_sflow_agent *agent)
{
    if (!agent)
        return;
    sf_events_leave(&agent->listener);
    stop(agent);
    free(agent);
}
