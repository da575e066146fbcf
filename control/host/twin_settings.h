/* Keeping each twin like its port: its MAC address, MTU, speed, carrier, VRF and addresses. Only
 * twins.c, which makes and deletes twins, uses this.
 *
 * Threads: the control thread. Cost: each change is queued for the link queue's thread. */
#ifndef SF_CONTROL_HOST_TWIN_SETTINGS_H
#define SF_CONTROL_HOST_TWIN_SETTINGS_H

#include <event2/event.h>

#include "control/host/link_queue.h"
#include "control/host/model.h"
#include "control/router/router.h"

struct sf_tap_twin {
    struct sf_twin shared; /* with the router */
    struct sf_tap tap;
    struct event *readable;
    unsigned mtu;  /* that it was last given; 0 until it is set up */
    bool lost;     /* someone else has deleted the interface */
    bool is_spare; /* no port has asked for it yet, so far into the start */
    /* It has the carrier that an earlier router gave it, and keeps what Linux sends, until its port
     * is up or has had the time to be. Without a carrier Linux would drop next-hop objects. */
    bool awaits_link;
    TAILQ_ENTRY(sf_tap_twin) in_twins;
};

struct sf_twins {
    struct sf_listener listener;
    struct event_base *loop;
    struct sf_router *router;
    struct sf_link_queue links;
    void *by_index; /* a tsearch tree */
    TAILQ_HEAD(, sf_tap_twin) all;
    bool has_inherited, is_settled;
    struct event *patience_over; /* of those that await their links */
    /* Each is made for its VRF's first twin. Only the link queue's thread touches them. */
    struct sf_vrf_device vrf_devices[SF_VRF_COUNT];
};

static inline struct sf_vrf_device *sf_twins_vrf_device(struct sf_twins *twins, unsigned vrf)
{
    return vrf == SF_MAIN_VRF ? NULL : &twins->vrf_devices[vrf];
}

/* Returns how many of them await their links. Cost: linear in the twins. */
size_t sf_twins_set_up_all(struct sf_twins *twins);

/* The callbacks of `listener` and `patience_over`. */
void sf_twins_hear(void *context, const struct sf_event *event);
void sf_twins_lose_patience(evutil_socket_t fd, short what, void *context);

void sf_twin_join_vrf(struct sf_twins *twins, const struct sf_interface *port);

/* As sf_twins_review, for a fact about the port's twin. */
void sf_twin_review(struct sf_twins *twins, const struct sf_interface *port,
                    const struct sf_fact *fact);

#endif
