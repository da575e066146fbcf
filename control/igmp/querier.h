/* The router's part in one family on one link: the election, general queries, and its groups.
 *
 * A router that loses the election sends no query, but keeps the same memberships.
 *
 * Threads: the control thread. Cost, of each call: that of one group, unless it says otherwise. */
#ifndef SF_CONTROL_IGMP_QUERIER_H
#define SF_CONTROL_IGMP_QUERIER_H

#include "control/igmp/groups.h"
#include "control/router/mrib.h"

enum sf_igmp_refusal {
    SF_IGMP_REFUSED_INVALID,    /* a message */
    SF_IGMP_REFUSED_QUEUE_FULL, /* a message */
    SF_IGMP_REFUSED_LIMIT,      /* a record, or some of its sources */
    SF_IGMP_REFUSED_NO_SOURCE,  /* an any-source join of a source-specific group */
    SF_IGMP_REFUSED_NO_ROOM,    /* in memory or in the multicast table */
    SF_IGMP_REFUSALS,
};

struct sf_igmp_port;

/* All that this folder does to the world. */
struct sf_igmp_actions {
    /* Its sources may be too many for one packet. */
    void (*send)(struct sf_igmp_port *port, struct sf_igmp_query query);
    /* As sf_mrib_set_membership. What fails is tried again. */
    bool (*forward)(struct sf_igmp_port *port, const struct sf_address *group,
                    struct sf_source_filter filter);
    /* The address that queries come from; unspecified if there is none. */
    struct sf_address (*address)(const struct sf_igmp_port *port, unsigned family);
    void (*count_refusal)(struct sf_igmp_port *port, enum sf_igmp_refusal refusal);
};

/* What a link's two queriers share. */
struct sf_igmp_port {
    const struct sf_igmp_actions *actions;
    bool fast_leave;
    unsigned limit;
    unsigned memberships; /* one for each source, and for each group that has none */
    uint64_t refused[SF_IGMP_REFUSALS];
};

struct sf_igmp_querier {
    struct sf_igmp_port *port;
    unsigned family;
    unsigned version, interval_s; /* as configured */
    bool is_running;
    bool is_flushing;
    uint64_t due_ns; /* of the next general query; or of taking over, if there is a winner */
    uint64_t gap_ns; /* from that query to the one after */
    struct sf_address winner;           /* another router, or zeros */
    struct sf_igmp_query winners_query; /* its last general one, whose times then hold here too */
    struct sf_igmp_groups groups;
};

/* Makes it run, as the querier. It asks at once, for an answer within 100 ms, and then ever less
 * often until it reaches its interval. */
void sf_igmp_querier_start(struct sf_igmp_querier *querier);

/* Its next steps take every membership away. */
void sf_igmp_querier_stop(struct sf_igmp_querier *querier);

/* For both: it must be running, and not flushing. */
void sf_igmp_querier_take_query(struct sf_igmp_querier *querier, const struct sf_address *sender,
                                const struct sf_igmp_query *query, uint64_t now_ns);
void sf_igmp_querier_take_record(struct sf_igmp_querier *querier, const struct sf_address *sender,
                                 const struct sf_igmp_record *record, uint64_t now_ns);

/* When it next has a step to take. Cost: constant. */
uint64_t sf_igmp_querier_due_ns(const struct sf_igmp_querier *querier);

/* Acts on one timer, if one is due. */
void sf_igmp_querier_step(struct sf_igmp_querier *querier, uint64_t now_ns);

static inline void sf_igmp_refuse(struct sf_igmp_port *port, enum sf_igmp_refusal refusal)
{
    port->refused[refusal]++;
    port->actions->count_refusal(port, refusal);
}

#endif
