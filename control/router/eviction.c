/* Tables go on changing while they are swept: a standby takes over, or a draft copies a route from
 * ahead of the sweep to behind it. So sweeps are repeated until no next hop leads to a leaving
 * port. They end, because no new route can name one. */
#include "control/router/eviction.h"

#define SHED_AT_ONCE 16

static struct sf_next_hops *next_hops_of(const struct sf_eviction *eviction)
{
    return eviction->ribs->next_hops;
}

static bool is_marked(const struct sf_eviction *eviction, unsigned hop)
{
    return eviction->hops[hop / 64] >> hop % 64 & 1;
}

static enum sf_progress mark(struct sf_eviction *eviction)
{
    /* Their next hops are on their way out, and their standbys are not ours to touch. */
    if (sf_ribs_are_demolishing(eviction->ribs))
        return SF_WAITING;
    const struct sf_next_hops *next_hops = next_hops_of(eviction);
    memset(eviction->hops, 0, sizeof(eviction->hops));
    eviction->stage = SF_CLOSING;
    eviction->last_clear = TAILQ_LAST(&next_hops->ports->leaving, sf_port_list);
    eviction->next_hop = 0;
    for (unsigned hop = 1; hop <= SF_MAX_HOP; hop++) {
        const struct sf_next_hop *next_hop = next_hops->by_hop[hop];
        if (next_hop && next_hop->references > 0 && sf_leads_to_deleted_port(next_hop)) {
            eviction->hops[hop / 64] |= UINT64_C(1) << hop % 64;
            eviction->stage = SF_SWEEPING_STANDBYS;
        }
    }
    return SF_WORKING;
}

/* `rib` NULL ends the sweep. */
static void sweep_next(struct sf_eviction *eviction, struct sf_rib *rib)
{
    sf_rib_release(eviction->rib);
    eviction->rib = rib ? sf_rib_hold(rib) : NULL;
    eviction->stage = rib ? SF_SWEEPING_TABLES : SF_MARKING;
    eviction->search = (struct sf_fib_search){0};
}

/* The deletion cannot be taken back, so without memory or a hop number it waits for some. */
static enum sf_progress try_again_later(struct sf_eviction *eviction)
{
    sweep_next(eviction, NULL);
    return SF_WAITING;
}

static enum sf_progress sweep_standbys(struct sf_eviction *eviction, struct sf_error *error)
{
    if (sf_ribs_are_demolishing(eviction->ribs))
        return SF_WAITING;
    for (unsigned long began = sf_step_begin(); eviction->next_hop <= SF_MAX_HOP;) {
        unsigned hop = eviction->next_hop;
        const struct sf_standby *standby =
            is_marked(eviction, hop) ? LIST_FIRST(&eviction->ribs->standbys.of_hop[hop]) : NULL;
        if (!standby || !sf_leads_to_deleted_port(standby->next_hop)) {
            eviction->next_hop++;
            continue;
        }
        struct sf_prefix prefix = standby->prefix;
        if (!sf_rib_shed(standby->rib, &prefix, error))
            return try_again_later(eviction);
        if (!sf_step_has_time(began))
            return SF_WORKING;
    }
    sweep_next(eviction, TAILQ_FIRST(&eviction->ribs->standing));
    return SF_WORKING;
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
    struct sf_neighbors *neighbors = next_hops_of(eviction)->neighbors;
    struct sf_ports *ports = next_hops_of(eviction)->ports;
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
    case SF_SWEEPING_STANDBYS:
        return sweep_standbys(eviction, error);
    case SF_SWEEPING_TABLES:
        return sweep_table(eviction, error);
    default:
        return close_port(eviction);
    }
}

void sf_eviction_init(struct sf_eviction *eviction, struct sf_ribs *ribs)
{
    eviction->job.step = take_step;
    eviction->ribs = ribs;
}

static bool is_one_of_several_ports(const struct sf_next_hop *next_hop,
                                    const struct sf_interface *port)
{
    unsigned paths = 0;
    for (unsigned i = 0; i < next_hop->key.path_count; i++)
        paths += next_hop->key.paths[i].port == port->number;
    return paths > 0 && paths < next_hop->key.path_count;
}

bool sf_eviction_check(const struct sf_eviction *eviction, const struct sf_interface *port,
                       struct sf_error *error)
{
    const struct sf_next_hops *next_hops = next_hops_of(eviction);
    unsigned needed = next_hops->count;
    for (unsigned hop = 1; hop <= SF_MAX_HOP; hop++)
        needed += next_hops->by_hop[hop] && is_one_of_several_ports(next_hops->by_hop[hop], port);
    return needed <= SF_MAX_HOP ||
           sf_fail(error, "the routes that keep other paths would need more than %d next hops",
                   SF_MAX_HOP);
}

void sf_evict(struct sf_eviction *eviction, struct sf_interface *port)
{
    sf_ports_withdraw(port);
    sf_jobs_add(eviction->ribs->jobs, &eviction->job);
}
