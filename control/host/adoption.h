/* Gives the ports what others have set up on their twins: addresses, permanent neighbours and
 * virtual routers. It all has the origin SF_FROM_KERNEL, and gives way to the operator's own.
 *
 * An address on a twin becomes the port's. One on an interface that is stacked on a twin becomes a
 * virtual address, which has the same routes but is left to Linux to answer for.
 *
 * A VRRP daemon stacks an interface with the virtual MAC address on a twin (RFC 9568). While it is
 * master, that interface is running and has the virtual addresses; keepalived takes away the second
 * when it is not, and FRR the first. With both, the port accepts frames to that MAC address.
 *
 * Threads: the control thread. Cost: a few route changes, and linear in the port's addresses. */
#ifndef SF_CONTROL_HOST_ADOPTION_H
#define SF_CONTROL_HOST_ADOPTION_H

#include "control/host/model.h"
#include "control/router/router.h"

struct sf_adoption {
    struct sf_router *router;
    struct sf_model *model;
    struct sf_listener listener;
    bool has_failed; /* a change was not made, which is logged */
    LIST_HEAD(, sf_adopted) of_port[SF_MAX_PORTS];
};

/* Takes zeros. The router's events may now make news in the model. */
void sf_adoption_init(struct sf_adoption *adoption, struct sf_router *router,
                      struct sf_model *model);

/* Before the model is released, for a router that is stopping. What was adopted stays in force. */
void sf_adoption_release(struct sf_adoption *adoption);

/* Makes the router agree with a fact, as that is now. */
void sf_adoption_review(struct sf_adoption *adoption, struct sf_fact *fact);

/* After a failure, makes news of all that is adopted or should be. Cost: linear in that. */
void sf_adoption_retry(struct sf_adoption *adoption);

#endif
