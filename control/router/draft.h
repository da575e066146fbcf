/* Tables that are built beside the live ones of some VRFs, each to take its place in one step.
 *
 * The live tables may change meanwhile. Each such change counts as coming after all that the draft
 * is given, so none is lost. */
#ifndef SF_CONTROL_ROUTER_DRAFT_H
#define SF_CONTROL_ROUTER_DRAFT_H

#include <event2/buffer.h>

#include "control/publish/grace.h"
#include "control/router/vrfs.h"

/* What keeps a draft's routes through a restart. */
struct sf_draft_saver {
    void (*flush)(struct sf_draft_saver *saver, const struct sf_vrf *vrf);
    void (*add)(struct sf_draft_saver *saver, const struct sf_vrf *vrf,
                const struct sf_prefix *prefix, const struct sf_next_hop *next_hop);
    /* SF_DONE if it can take more routes. */
    enum sf_progress (*keep_up)(struct sf_draft_saver *saver, struct sf_error *error);
    /* After the last route. The draft must be published in the step in which this is done. */
    enum sf_progress (*commit)(struct sf_draft_saver *saver, struct sf_error *error);
};

struct sf_draft {
    /* Set by the owner, who zeroes the rest. */
    struct sf_vrfs *vrfs;
    enum sf_origin origin;
    bool replaces; /* the routes that rank with `origin`, in the VRFs that it includes */
    struct sf_draft_saver *saver; /* or NULL */

    TAILQ_ENTRY(sf_draft) in_vrfs;
    bool has_turn; /* so each VRF's `draft` is this one's */
    size_t added[SF_VRF_COUNT];
    bool differs; /* from the live tables; certain once it is published */
    /* Tsearch trees of the names of what was deleted since it was opened. That deletion comes after
     * the draft, so the draft's routes cannot mean whatever has the name now. */
    void *deleted_ports, *deleted_vrfs;

    struct sf_grace grace;
    const struct sf_vrf *copying;
    struct sf_walk walk;
    struct sf_listener listener;
    struct evbuffer *changed; /* names of live routes, to be copied again at the end */
    bool complete;            /* so that they are copied as they change */
    bool failed;
    struct sf_error failure;
};

/* These come in this order. The first starts noting the live tables' changes. */
bool sf_draft_open(struct sf_draft *draft, struct sf_error *error);

enum sf_progress sf_draft_await_turn(struct sf_draft *draft, struct sf_error *error);

/* Steps that copy a VRF's live table, unless that is done. One VRF at a time. */
enum sf_progress sf_draft_include(struct sf_draft *draft, struct sf_vrf *vrf,
                                  struct sf_error *error);

/* To a VRF that is included. */
bool sf_draft_add(struct sf_draft *draft, struct sf_vrf *vrf, const struct sf_route *route,
                  struct sf_error *error);

/* Steps that bring in the live tables' changes. Once done it stays so, or fails. */
enum sf_progress sf_draft_complete(struct sf_draft *draft, struct sf_error *error);

/* Straight after that says SF_DONE. */
void sf_draft_publish(struct sf_draft *draft);

/* At any point. Does nothing after publishing. */
void sf_draft_discard(struct sf_draft *draft);

#endif
