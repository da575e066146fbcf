/* Telling each link where the router's addresses are, and which multicast groups they need.
 *
 * An address is announced when it is new or its link has come up, and again a second later. A port
 * may have thousands, so each round is a sweep that takes a few at a time. */
#ifndef SF_CONTROL_SLOWPATH_ANNOUNCER_H
#define SF_CONTROL_SLOWPATH_ANNOUNCER_H

#include "control/router/router.h"
#include "dataplane/datagram.h"

enum sf_sweep_kind {
    SF_SWEEP_FIRST,
    SF_SWEEP_SECOND,
    SF_SWEEP_ANSWER, /* to an MLD query */
    SF_SWEEP_KINDS,
};

struct sf_sweep {
    bool pending;
    unsigned next; /* 0 is the automatic address, and the port's list follows */
    uint64_t due_ns;
};

struct sf_port_announcer {
    const struct sf_interface *port; /* NULL unless it is in the list */
    struct sf_sweep sweeps[SF_SWEEP_KINDS];
    uint64_t version_1_until_ns;
    struct sf_address loopback; /* the last that it announced */
    TAILQ_ENTRY(sf_port_announcer) in_list;
};

struct sf_announcer {
    struct sf_router *router;
    uint64_t random;
    uint64_t now_ns;
    struct sf_listener listener;
    TAILQ_HEAD(, sf_port_announcer) list; /* of those that have a sweep pending */
    unsigned count;
    bool loopbacks_changed; /* or may have */
    struct sf_port_announcer of_port[SF_MAX_PORTS];
};

/* Takes a zeroed announcer, which may not be moved, and outlives the router. */
void sf_announcer_init(struct sf_announcer *announcer, struct sf_router *router, uint64_t seed);

/* Sends a bounded share of what is due. */
void sf_announcer_poll(struct sf_announcer *announcer, uint64_t now_ns);

/* Cost: constant, but linear in the port's addresses for a query about one solicited-node group. */
void sf_announcer_take_query(struct sf_announcer *announcer, const struct sf_interface *port,
                             const struct sf_datagram *datagram);

#endif
