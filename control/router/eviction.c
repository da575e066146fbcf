/* Tables go on changing while they are swept: a draft may copy a route from ahead of the sweep to
 * behind it. So sweeps are repeated until no next hop leads to a leaving port. They end, because no
 * new route can name one. */
#include "control/router/eviction.h"

#include "control/router/mrib.h"

#define SHED_AT_ONCE 16

/* `rib` NULL ends the sweep. */
static void sweep_next(struct sf_eviction *eviction, struct sf_rib *rib)
{
    sf_rib_release(eviction->rib);
    eviction->rib = rib ? sf_rib_hold(rib) : NULL;
    eviction->stage = rib ? SF_SWEEPING_TABLES : SF_MARKING;
    eviction->search = (struct sf_fib_search){0};
}

static void mark_hop(struct sf_eviction *eviction, unsigned hop)
{
    eviction->hops[hop / 64] |= UINT64_C(1) << hop % 64;
}

/* Returns whether any of them may be reached by an indirect hop. */
static bool mark_path_lists(struct sf_eviction *eviction, const struct sf_next_hop *next_hop)
{
    bool indirect = false;
    const struct sf_path_list_link *link;
    LIST_FOREACH(link, &next_hop->path_lists, in_next_hop) {
        mark_hop(eviction, link->list->hop);
        indirect |= link->list->number > SF_DIRECT_HOPS;
    }
    return indirect;
}

static enum sf_progress mark(struct sf_eviction *eviction)
{
    if (sf_ribs_are_demolishing(eviction->ribs)) /* their next hops are on their way out */
        return SF_WAITING;
    if (sf_mrib_is_shedding(eviction->mrib))
        return SF_WAITING;
    const struct sf_next_hops *next_hops = eviction->next_hops;
    memset(eviction->hops, 0, sizeof(eviction->hops));
    eviction->stage = SF_CLOSING;
    eviction->last_clear = TAILQ_LAST(&eviction->ports->leaving, sf_port_list);

    bool in_use = false, indirect = false;
    const struct sf_interface *port;
    const struct sf_path_ties *ties;
    TAILQ_FOREACH(port, &eviction->ports->leaving, in_list) {
        LIST_FOREACH(ties, &next_hops->by_port[port->number], in_port) {
            indirect |= mark_path_lists(eviction, ties->next_hop);
            in_use = true;
        }
    }
    for (unsigned hop = SF_DIRECT_HOPS + 1; indirect && hop <= SF_MAX_HOP; hop++)
        mark_hop(eviction, hop);
    if (in_use)
        sweep_next(eviction, TAILQ_FIRST(&eviction->ribs->standing));
    return SF_WORKING;
}

/* The deletion cannot be taken back, so without memory it waits for some. */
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
                      struct sf_next_hops *next_hops, const struct sf_mrib *mrib)
{
    eviction->job.step = take_step;
    eviction->ribs = ribs;
    eviction->mrib = mrib;
    eviction->next_hops = next_hops;
    eviction->neighbors = next_hops->neighbors;
    eviction->ports = next_hops->ports;
}

void sf_evict(struct sf_eviction *eviction, struct sf_interface *port)
{
    sf_ports_withdraw(port);
    sf_jobs_add(eviction->ribs->jobs, &eviction->job);
}
