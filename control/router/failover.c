#include "control/router/failover.h"

#include "control/router/path_list.h"

static void review(struct sf_next_hop *next_hop)
{
    sf_next_hop_review(next_hop);
    sf_path_lists_follow(next_hop);
}

static enum sf_progress do_chores(struct sf_job *job, struct sf_error *error)
{
    (void)error;
    const struct sf_next_hops *next_hops = ((struct sf_failover *)job)->next_hops;
    for (unsigned long began = sf_step_begin(); sf_step_has_time(began);) {
        if (!LIST_EMPTY(&next_hops->by_chore[SF_REVIEW]))
            review(LIST_FIRST(&next_hops->by_chore[SF_REVIEW]));
        else if (!LIST_EMPTY(&next_hops->by_chore[SF_DEAL]))
            sf_next_hop_deal(LIST_FIRST(&next_hops->by_chore[SF_DEAL]));
        else
            return SF_DONE;
    }
    return SF_WORKING;
}

/* Left to the job, so that a link and all its VLANs cost a next hop one review. */
static void follow_port(struct sf_next_hops *next_hops, const struct sf_interface *port)
{
    const struct sf_path_ties *ties;
    LIST_FOREACH(ties, &next_hops->by_port[port->number], in_port)
        sf_next_hop_set_chore(ties->next_hop, SF_REVIEW);
}

/* At once, so that a new MAC address is in use by the time that `neigh add` is answered. */
static void follow_gateway(const struct sf_neighbor *gateway)
{
    struct sf_neighbor_watch *watch;
    LIST_FOREACH(watch, &gateway->watches, in_neighbor)
        review(container_of(watch, struct sf_path_ties, watch)->next_hop);
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_failover *failover = context;
    if (event->kind == SF_LINK_CHANGED || event->kind == SF_PORT_CLOSING)
        follow_port(failover->next_hops, event->port);
    else if (event->kind == SF_GATEWAY_CHANGED)
        follow_gateway(event->neighbor);
    else
        return;
    sf_jobs_add(failover->jobs, &failover->job);
}

void sf_failover_init(struct sf_failover *failover, struct sf_next_hops *next_hops,
                      struct sf_jobs *jobs)
{
    failover->job.step = do_chores;
    failover->jobs = jobs;
    failover->next_hops = next_hops;
    sf_events_join(next_hops->ports->events, &failover->listener, hear, failover);
}

void sf_failover_finish(struct sf_failover *failover)
{
    while (do_chores(&failover->job, NULL) != SF_DONE)
        continue;
}
