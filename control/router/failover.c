#include "control/router/failover.h"

#include "control/router/vrf.h"

static bool is_under_review(const struct sf_next_hop *next_hop)
{
    return next_hop->chore == SF_REVIEW || next_hop->chore == SF_FOLLOW;
}

static void await_turn(struct sf_failover *failover, struct sf_port_reviews *port)
{
    if (!port->is_waiting)
        STAILQ_INSERT_TAIL(&failover->waiting, port, in_waiting);
    port->is_waiting = true;
}

static uint64_t usable_paths(const struct sf_next_hop *next_hop)
{
    return next_hop->health == SF_USABLE ? next_hop->paths_in_use : 0;
}

/* Only counted, since telling of each next hop would take longer than moving its traffic. */
static void count_changes(struct sf_failover *failover, const struct sf_next_hop *next_hop,
                          uint64_t usable_before)
{
    for (uint64_t rest = usable_before ^ usable_paths(next_hop); rest; rest &= rest - 1) {
        unsigned path = __builtin_ctzll(rest);
        struct sf_port_reviews *port = &failover->of_port[next_hop->key.paths[path].port];
        ++*(usable_before >> path & 1 ? &port->withdrawn : &port->restored);
        await_turn(failover, port);
    }
}

static void announce_changes(struct sf_failover *failover, struct sf_port_reviews *reviews)
{
    const struct sf_ports *ports = failover->next_hops->ports;
    struct sf_interface *port = sf_ports_numbered(ports, reviews - failover->of_port);
    if (port && reviews->withdrawn)
        sf_announce(ports->events, (struct sf_event){SF_PATHS_WITHDRAWN, .port = port,
                                                     .count = reviews->withdrawn});
    if (port && reviews->restored)
        sf_announce(ports->events,
                    (struct sf_event){SF_PATHS_RESTORED, .port = port, .count = reviews->restored});
    reviews->withdrawn = reviews->restored = 0;
}

/* A few microseconds of it. */
static void review(struct sf_failover *failover, struct sf_next_hop *next_hop)
{
    if (next_hop->chore == SF_REVIEW) {
        uint64_t usable_before = usable_paths(next_hop);
        sf_next_hop_review(next_hop);
        if (next_hop->key.kind == SF_ROUTE_UNICAST)
            count_changes(failover, next_hop, usable_before);
        next_hop->unfollowed = LIST_FIRST(&next_hop->path_lists);
        next_hop->chore = SF_FOLLOW;
    }
    if (!sf_path_lists_follow(next_hop))
        return;
    if (next_hop->group && next_hop->group->dealt_to != next_hop->paths_in_use)
        sf_next_hop_set_chore(next_hop, SF_DEAL, &failover->deals);
    else
        sf_next_hop_set_chore(next_hop, SF_NO_CHORE, NULL);
}

static void take_turn(struct sf_failover *failover)
{
    struct sf_port_reviews *port = STAILQ_FIRST(&failover->waiting);
    STAILQ_REMOVE_HEAD(&failover->waiting, in_waiting);
    port->is_waiting = false;
    if (!LIST_EMPTY(&port->next_hops)) {
        review(failover, LIST_FIRST(&port->next_hops));
        await_turn(failover, port);
    } else {
        announce_changes(failover, port);
    }
}

static void deal(struct sf_next_hop *next_hop)
{
    sf_group_deal(next_hop->group, next_hop->paths_in_use);
    sf_next_hop_set_chore(next_hop, SF_NO_CHORE, NULL);
}

static enum sf_progress do_chores(struct sf_job *job, struct sf_error *error)
{
    (void)error;
    struct sf_failover *failover = (struct sf_failover *)job;
    for (unsigned long began = sf_step_begin(); sf_step_has_time(began);) {
        if (!STAILQ_EMPTY(&failover->waiting))
            take_turn(failover);
        else if (!LIST_EMPTY(&failover->deals))
            deal(LIST_FIRST(&failover->deals));
        else
            return SF_DONE;
    }
    return SF_WORKING;
}

static void ask_for_review(struct sf_failover *failover, struct sf_next_hop *next_hop,
                           const struct sf_interface *cause)
{
    struct sf_port_reviews *port = &failover->of_port[cause->number];
    if (next_hop->chore != SF_REVIEW) {
        sf_next_hop_set_chore(next_hop, SF_REVIEW, &port->next_hops);
        await_turn(failover, port);
    }
}

/* Left to the job, so that a link and all its VLANs cost a next hop one review. */
static void follow_port(struct sf_failover *failover, const struct sf_interface *port)
{
    const struct sf_path_ties *ties;
    LIST_FOREACH(ties, &failover->next_hops->by_port[port->number], in_port)
        ask_for_review(failover, ties->next_hop, port);
}

/* At once as far as a step allows, so that a new MAC address is in use by the time that `neigh add`
 * is answered. Offline, no loop may follow to do the rest. */
static void follow_gateway(struct sf_failover *failover, const struct sf_neighbor *gateway)
{
    unsigned long began = sf_step_begin();
    bool has_time = true;
    struct sf_neighbor_watch *watch;
    LIST_FOREACH(watch, &gateway->watches, in_neighbor) {
        struct sf_next_hop *next_hop = container_of(watch, struct sf_path_ties, watch)->next_hop;
        ask_for_review(failover, next_hop, gateway->port);
        while (has_time && is_under_review(next_hop)) {
            review(failover, next_hop);
            has_time = failover->next_hops->ports->offline || sf_step_has_time(began);
        }
    }
}

/* At once, since the number of a VRF that goes is free for the next. */
static void follow_vrf(struct sf_failover *failover, const char *name, int number)
{
    struct sf_next_hop *next_hop;
    LIST_FOREACH(next_hop, &failover->next_hops->lookups, in_lookups) {
        if (strcmp(next_hop->key.next_vrf, name) != 0)
            continue;
        next_hop->next_vrf = number;
        sf_next_hop_set_chore(next_hop, SF_REVIEW, &failover->deals); /* which it leaves at once */
        while (is_under_review(next_hop))
            review(failover, next_hop);
    }
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_failover *failover = context;
    if (event->kind == SF_VRF_ADDED || event->kind == SF_VRF_CLOSING)
        follow_vrf(failover, event->vrf->name,
                   event->kind == SF_VRF_ADDED ? event->vrf->number : -1);
    if (event->kind == SF_LINK_CHANGED || event->kind == SF_PORT_CLOSING)
        follow_port(failover, event->port);
    else if (event->kind == SF_GATEWAY_CHANGED)
        follow_gateway(failover, event->neighbor);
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
    STAILQ_INIT(&failover->waiting);
    sf_events_join(next_hops->ports->events, &failover->listener, hear, failover);
}

void sf_failover_finish(struct sf_failover *failover)
{
    while (do_chores(&failover->job, NULL) != SF_DONE)
        continue;
}
