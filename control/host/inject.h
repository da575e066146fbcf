/* Routes the host's own packets as transit ones, when they come from an address of the router's.
 * Linux may lack the router's routes, and its default route may be for management alone.
 *
 * Each VRF in which Linux has such an address gets a TUN (tun.h), and the addresses are *steered*
 * into it.
 *
 * Threads: the control thread; Linux is changed on a work queue. */
#ifndef SF_CONTROL_HOST_INJECT_H
#define SF_CONTROL_HOST_INJECT_H

#include <event2/event.h>

#include "control/host/model.h"
#include "control/jobs/work.h"
#include "control/slowpath/slowpath.h"

struct sf_injector {
    struct event_base *loop;
    struct sf_slowpath *slowpath;
    struct sf_model *model;
    struct sf_work_queue *queue; /* NULL until it is needed */
    LIST_HEAD(, sf_inlet) inlets;
    LIST_HEAD(, sf_steered_address)
    elsewhere; /* addresses on other links, which may be loopbacks */
};

/* Follows a fact, as that is now. Cost: linear in the VRFs; for a loopback, in the ports. */
void sf_injector_review(struct sf_injector *injector, struct sf_fact *fact);

/* After a change to the router's loopbacks or twins: makes news of what that may concern. */
void sf_injector_reconsider(struct sf_injector *injector);

/* Before the model is released. The TUNs close in the background. */
void sf_injector_release(struct sf_injector *injector);

#endif
