/* The IGMP and MLD router of one link. It has no clock, port or table of its own: see
 * slowpath/receivers.h for those.
 *
 * Each part knows only those on the lines below it:
 *
 *     link        two queriers, and the messages that wait for them
 *     querier     the election, general queries, and the limit
 *     groups      a querier's groups, by address and by time
 *     group       one group's sources and timers
 *     message     reading and writing
 *
 * One report can hold a thousand records, so a limit on packets does not limit the work. Messages
 * therefore wait here, and a step takes one record. Links take steps in turn, so a flood fills only
 * its own link's queue.
 *
 * Threads: the control thread. */
#ifndef SF_CONTROL_IGMP_LINK_H
#define SF_CONTROL_IGMP_LINK_H

#include "control/igmp/querier.h"

struct sf_igmp_link {
    struct sf_igmp_port port;
    struct sf_igmp_querier queriers[2]; /* IGMP, MLD */
    STAILQ_HEAD(, sf_igmp_waiting) waiting;
    size_t waiting_bytes;
};

/* The link starts stopped, and may not be moved. */
void sf_igmp_link_init(struct sf_igmp_link *link, const struct sf_igmp_actions *actions);

/* Takes no action. Cost: linear in the memberships. */
void sf_igmp_link_free(struct sf_igmp_link *link);

/* Takes a port's attributes. It runs while they say `multicast on` and the link is up. */
void sf_igmp_link_configure(struct sf_igmp_link *link, const struct sf_port_request *request,
                            bool is_up);

/* If it runs, asks all hosts again as at its start. */
void sf_igmp_link_ask_again(struct sf_igmp_link *link);

/* Checks a message, and queues a copy. Cost: linear in its size. */
void sf_igmp_link_receive(struct sf_igmp_link *link, const struct sf_datagram *datagram);

/* Whether a step would do anything. Cost: constant. */
bool sf_igmp_link_has_work(const struct sf_igmp_link *link, uint64_t now_ns);

/* Takes one record or query, and one timer of each family. `now_ns` is above 0. */
void sf_igmp_link_step(struct sf_igmp_link *link, uint64_t now_ns);

static inline bool sf_igmp_link_is_running(const struct sf_igmp_link *link)
{
    return link->queriers[0].is_running;
}

#endif
