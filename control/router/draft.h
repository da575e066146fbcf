/* A table that is built beside the live one, to take its place in one step.
 *
 * The live table may change meanwhile. Each such change counts as coming after all that the draft
 * is given, so none is lost. */
#ifndef SF_DRAFT_H
#define SF_DRAFT_H

#include <event2/buffer.h>

#include "control/router/settle.h"
#include "control/router/vrf.h"

struct sf_draft {
    /* Set by the owner, who zeroes the rest. */
    struct sf_vrf *vrf;
    enum sf_origin origin;
    bool replaces; /* the routes that rank with `origin` */

    struct sf_rib *rib; /* NULL until it is this draft's turn */
    size_t added;

    struct sf_settling settling;
    struct sf_walk walk;
    bool flushed;
    struct sf_listener listener;
    struct evbuffer *changed; /* names of live routes, to be copied again at the end */
    bool complete;            /* so that they are copied as they change */
    bool failed;
    struct sf_error failure;
};

/* These come in this order. The first starts noting the live table's changes. */
bool sf_draft_open(struct sf_draft *draft, struct sf_error *error);

/* Steps that wait for its turn and copy the live table. */
enum sf_progress sf_draft_copy(struct sf_draft *draft, struct sf_error *error);

bool sf_draft_add(struct sf_draft *draft, const struct sf_route *route, struct sf_error *error);

/* Steps that bring in the live table's changes. Once done it stays so, or fails. */
enum sf_progress sf_draft_complete(struct sf_draft *draft, struct sf_error *error);

/* Straight after that says SF_DONE. */
void sf_draft_publish(struct sf_draft *draft);

/* At any point. Does nothing after publishing. */
void sf_draft_discard(struct sf_draft *draft);

#endif
