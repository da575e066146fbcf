/* The one way in which whatever stands above a part learns of its changes.
 *
 * An event only notifies: the change is already made and cannot be refused, and no listener may
 * count on hearing it before or after another. A listener may send packets and change neighbours,
 * but not VRFs, ports, addresses or routes. */
#ifndef SF_CONTROL_ROUTER_EVENTS_H
#define SF_CONTROL_ROUTER_EVENTS_H

#include <sys/queue.h>

#include "control/base/error.h"
#include "control/router/origin.h"
#include "tables/prefix.h"

/* Each with the fields that it sets. What is replaced is deleted and then added. */
enum sf_event_kind {
    SF_VRF_ADDED,               /* vrf */
    SF_VRF_DELETED,             /* vrf: the operator's wish, before SF_VRF_CLOSING */
    SF_VRF_CLOSING,             /* vrf: whatever the cause. Let go of it. */
    SF_PORT_ADDED,              /* port */
    SF_PORT_CHANGED,            /* port: its request, or the MTU that it inherits */
    SF_PORT_DELETED,            /* port: the operator's wish, before SF_PORT_CLOSING */
    SF_PORT_CLOSING,            /* port: whatever the cause. Let go of it. */
    SF_LINK_CHANGED,            /* port */
    SF_CABLE_CHANGED,           /* port: a bond's backup has taken over */
    SF_SPEED_CHANGED,           /* port, while its link stayed as it was */
    SF_MAC_CHANGED,             /* port, which is down; prefix: its former link-local address */
    SF_ADDRESS_ADDED,           /* port, prefix, origin */
    SF_ADDRESS_DELETED,         /* likewise */
    SF_STATIC_NEIGHBOR_ADDED,   /* neighbor */
    SF_STATIC_NEIGHBOR_DELETED, /* likewise */
    SF_GATEWAY_CHANGED,         /* neighbor: its adjacency, or whether it has failed */
    SF_ROUTE_ADDED,             /* rib, prefix, next_hop. The rib may be a draft's. */
    SF_ROUTE_DELETED,           /* likewise */
    SF_DRAFT_PUBLISHED,         /* each VRF that has a draft has just taken it as its table */
    SF_MEMBER_CHANGED,          /* port; count: the index of its member whose state has changed */
    SF_NEIGHBOR_CHANGED,        /* neighbor: its MAC address, or whether it is static or failed */
    SF_PATHS_WITHDRAWN,         /* port; count: of next hops' paths by it, which have failed */
    SF_PATHS_RESTORED,          /* likewise */
    SF_MROUTE_ADDED,            /* stream, mroute */
    SF_MROUTE_DELETED,          /* likewise; not told of one that goes with its port or VRF */
    SF_SFLOW_CHANGED,
    SF_CONFIG_CHANGED, /* words: of the command; count: of its changes, if known; failure */
};

struct sf_event {
    enum sf_event_kind kind;
    enum sf_origin origin;
    struct sf_interface *port;
    struct sf_neighbor *neighbor;
    struct sf_next_hop *next_hop;
    const struct sf_rib *rib;
    const struct sf_prefix *prefix;
    struct sf_vrf *vrf;
    const struct sf_stream_id *stream;
    const struct sf_mroute *mroute;
    size_t count;
    const char *const *words;
    unsigned word_count;
    const char *failure;
};

struct sf_listener {
    void (*hear)(void *context, const struct sf_event *event);
    void *context;
    struct sf_events *events; /* NULL while it does not listen */
    TAILQ_ENTRY(sf_listener) in_events;
};

struct sf_events {
    TAILQ_HEAD(, sf_listener) listeners;
};

void sf_events_init(struct sf_events *events);

/* Makes every listener leave. */
void sf_events_close(struct sf_events *events);

void sf_events_join(struct sf_events *events, struct sf_listener *listener,
                    void (*hear)(void *context, const struct sf_event *event), void *context);

/* Does nothing for a zeroed listener, or one that has left. */
void sf_events_leave(struct sf_listener *listener);

void sf_announce(const struct sf_events *events, struct sf_event event);

#endif
