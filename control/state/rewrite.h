/* Putting a new journal, which is all snapshot, in the place of the old. */
#ifndef SF_CONTROL_STATE_REWRITE_H
#define SF_CONTROL_STATE_REWRITE_H

#include "control/state/directory.h"
#include "control/state/snapshot.h"

struct sf_rewrite {
    struct sf_work ending;
    struct sf_work_queue *queue;
    const struct sf_directory *directory;
    enum {
        SF_WRITING_SNAPSHOT,
        SF_SYNCING_BULK, /* so that the last stage is short */
        SF_SWITCHING,    /* a change would be in neither journal, so none may be made */
    } stage;
    bool renamed; /* the queue's while it switches */
    struct sf_journal journal;
    struct sf_snapshot snapshot;
};

/* Give it the queue of the last rewrite if that was given up, since that may still have the file.
 */
struct sf_rewrite *sf_rewrite_start(const struct sf_directory *directory,
                                    struct sf_work_queue *queue, struct sf_router *router,
                                    bool of_draft, struct sf_erasures *erasures,
                                    struct sf_error *error);

/* Once it is done, `journal` is synced, and the caller may take it. */
enum sf_progress sf_rewrite_step(struct sf_rewrite *rewrite, struct sf_error *error);

/* Whether changes should wait for it. */
bool sf_rewrite_holds_changes(const struct sf_rewrite *rewrite);

/* At any point. Returns whether the old journal was replaced, or may be about to be. */
bool sf_rewrite_end(struct sf_rewrite *rewrite);

#endif
