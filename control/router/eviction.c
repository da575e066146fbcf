/* Tables go on changing while they are swept: a draft may copy a route from ahead of the sweep to
 * behind it. So sweeps are repeated until no next hop leads to a leaving port. They end, because no
 * new route can name one. */
#include "control/router/eviction.h"

#define SHED_AT_ONCE 16

/* `rib` NULL ends the sweep. */
static void sweep_next(struct sf_eviction *eviction, struct sf_rib *rib)
{
    sf_rib_release(eviction->rib);
    eviction->rib = rib ? sf_rib_hold(rib) : NULL;
    eviction->stage = rib ? SF_SWEEPING_TABLES : SF_MARKING;
    eviction->search = (struct sf_fib_search){0};
}

static void mark_path_lists(struct sf_eviction *eviction, const struct sf_next_hop *next_hop)
{
    const struct sf_path_list_link *link;
    LIST_FOREACH(link, &next_hop->path_lists, in_next_hop)
        eviction->hops[link->list->hop / 64] |= UINT64_C(1) << link->list->hop % 64;
}

static enum sf_progress mark(struct sf_eviction *eviction)
{
    if (sf_ribs_are_demolishing(eviction->ribs)) /* their next hops are on their way out */
        return SF_WAITING;
    const struct sf_next_hops *next_hops = eviction->next_hops;
    memset(eviction->hops, 0, sizeof(eviction->hops));
    eviction->stage = SF_CLOSING;
    eviction->last_clear = TAILQ_LAST(&eviction->ports->leaving, sf_port_list);

    bool in_use = false;
    const struct sf_interface *port;
    const struct sf_path_ties *ties;
    TAILQ_FOREACH(port, &eviction->ports->leaving, in_list) {
        LIST_FOREACH(ties, &next_hops->by_port[port->number], in_port) {
            mark_path_lists(eviction, ties->next_hop);
            in_use = true;
        }
    }
    if (in_use)
        sweep_next(eviction, TAILQ_FIRST(&eviction->ribs->standing));
    return SF_WORKING;
}

/* The deletion cannot be taken back, so without memory or a hop number it waits for some. */
static enum sf_progress try_again_later(struct sf_eviction *eviction)
{
    sweep_next(eviction, NULL);
    return SF_WAITING;
}

static enum sf_progress sweep_table(struct sf_eviction *eviction, struct sf_error *error)
{
    for (unsigned long began = sf_step_begin(); !eviction->search.done;) {
        struct sf_fib_route found[SHED_AT_ONCE];
        unsigned count = sf_fib_search(eviction->rib->fib, &eviction->search, eviction->hops, found,
                                       SHED_AT_ONCE);
        for (unsigned i = 0; i < count; i++)
            if (!sf_rib_shed(eviction->rib, &found[i].prefix, error))
                return try_again_later(eviction);
        if (!sf_step_has_time(began))
            return SF_WORKING;
    }
    sweep_next(eviction, TAILQ_NEXT(eviction->rib, in_ribs));
    return SF_WORKING;
}

/* In the order of deletion, so that a VLAN port goes before the port that carries it. */
static enum sf_progress close_port(struct sf_eviction *eviction)
{
    struct sf_neighbors *neighbors = eviction->neighbors;
    struct sf_ports *ports = eviction->ports;
    struct sf_interface *port = TAILQ_FIRST(&ports->leaving);
    for (unsigned long began = sf_step_begin(); neighbors->of_port[port->number].count > 0;) {
        sf_neighbor_forget(LIST_FIRST(&neighbors->of_port[port->number].list));
        if (!sf_step_has_time(began))
            return SF_WORKING;
    }
    if (port == eviction->last_clear)
        eviction->stage = SF_MARKING;
    sf_ports_retire(port);
    return sf_ports_are_leaving(ports) ? SF_WORKING : SF_DONE;
}

static enum sf_progress take_step(struct sf_job *job, struct sf_error *error)
{
    struct sf_eviction *eviction = (struct sf_eviction *)job;
    switch (eviction->stage) {
    case SF_MARKING:
        return mark(eviction);
    case SF_SWEEPING_TABLES:
        return sweep_table(eviction, error);
    default:
        return close_port(eviction);
    }
}

void sf_eviction_init(struct sf_eviction *eviction, struct sf_ribs *ribs,
                      struct sf_next_hops *next_hops)
{
    eviction->job.step = take_step;
    eviction->ribs = ribs;
    eviction->next_hops = next_hops;
    eviction->neighbors = next_hops->neighbors;
    eviction->ports = next_hops->ports;
}

/* What is made for the prefixes that keep other paths, while what they had is still in use. */
struct remnants {
    size_t next_hops, path_lists;
};

static void count_remnants(const struct sf_path_ties *ties, unsigned port, struct remnants *count)
{
    const struct sf_next_hop *next_hop = ties->next_hop;
    bool has_other_port = false;
    for (unsigned i = 0; i < next_hop->key.path_count; i++) {
        if (next_hop->key.paths[i].port != port)
            has_other_port = true;
        else if (&next_hop->ties[i] < ties) /* it is counted at its first path by the port */
            return;
    }
    count->next_hops += has_other_port;
    const struct sf_path_list_link *link;
    LIST_FOREACH(link, &next_hop->path_lists, in_next_hop)
        count->path_lists += has_other_port || link->list->key.length > 1;
}

bool sf_eviction_check(const struct sf_eviction *eviction, const struct sf_interface *port,
                       struct sf_error *error)
{
    const struct sf_next_hops *next_hops = eviction->next_hops;
    struct remnants remnants = {0};
    const struct sf_path_ties *ties;
    LIST_FOREACH(ties, &next_hops->by_port[port->number], in_port)
        count_remnants(ties, port->number, &remnants);

    size_t needed = next_hops->count + remnants.next_hops;
    size_t numbers = RTE_MIN(eviction->ribs->path_lists.numbered + remnants.path_lists,
                             needed + SF_MAX_STANDBY_LISTS);
    return (needed <= SF_MAX_HOP && numbers <= SF_MAX_HOP) ||
           sf_fail(error, "the routes that keep other paths would need more than %d next hops",
                   SF_MAX_HOP);
}

void sf_evict(struct sf_eviction *eviction, struct sf_interface *port)
{
    sf_ports_withdraw(port);
    sf_jobs_add(eviction->ribs->jobs, &eviction->job);
}
