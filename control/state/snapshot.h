/* The commands that turn the configuration into the present router, written while it changes.
 *
 * Each record is true when it is written, and each change is written as it happens, by its effect.
 * Redone in order, they give the router as it is when the snapshot ends. A thing may be named more
 * than once, which restoring allows. */
#ifndef SF_CONTROL_STATE_SNAPSHOT_H
#define SF_CONTROL_STATE_SNAPSHOT_H

#include "control/state/erasures.h"
#include "control/state/journal.h"

struct sf_snapshot {
    struct sf_router *router;
    bool of_draft;
    struct sf_erasures *erasures;
    struct sf_journal *journal;
    struct sf_listener listener;

    enum {
        SF_WRITING_ERASURES,
        SF_WRITING_ADDRESSES,
        SF_WRITING_NEIGHBORS,
        SF_WRITING_ROUTES,
    } stage;
    unsigned next;      /* port's or VRF's number, or neighbour's slot */
    struct sf_rib *rib; /* that is being walked, and held; or NULL */
    struct sf_walk walk;
    FILE *command; /* prints into `record` */
    char record[SF_MAX_RECORD];
};

/* Into an empty journal. `of_draft` gives the routes as they will be when the draft, which must be
 * complete, is published. False without memory. End it even after a failure. */
bool sf_snapshot_begin(struct sf_snapshot *snapshot, struct sf_router *router, bool of_draft,
                       struct sf_erasures *erasures, struct sf_journal *journal);

/* Once it is done, changes are still written. It does not fail, but the journal may. */
enum sf_progress sf_snapshot_step(struct sf_snapshot *snapshot);

/* Writes the last record, after which it must hear of no change that is to be saved. */
void sf_snapshot_seal(struct sf_snapshot *snapshot);

void sf_snapshot_end(struct sf_snapshot *snapshot);

#endif
