/* When the journal is synced and when it is rewritten, and so when a change counts as saved. */
#ifndef SF_CONTROL_STATE_COMPACTOR_H
#define SF_CONTROL_STATE_COMPACTOR_H

#include "control/state/rewrite.h"
#include "control/state/ticket.h"

struct sf_compactor {
    struct sf_job job; /* queued while there is something to sync or rewrite */
    const struct sf_directory *directory;
    struct sf_router *router;
    struct sf_listener listener;
    struct sf_erasures erasures;

    /* A rewrite has a queue of its own, so that syncs do not wait for it. When its journal takes
     * over, the two queues change places. */
    struct sf_work_queue *journal_queue, *rewrite_queue;

    struct sf_journal journal;
    uint64_t earlier_bytes; /* of the journals before it, so that tickets only rise */
    uint64_t lost;          /* the last ticket that will not be honoured */
    off_t compact_at;

    struct sf_rewrite *rewrite;
    bool saving;                       /* a caller steps the rewrite, for its draft */
    uint64_t wishes, serving, served;  /* for a rewrite */
    bool deleted_configured;           /* port or VRF, in the change that is being recorded */
    bool mending;                      /* a rewrite has been wished for since the journal failed */
    bool change_waits, change_refused; /* for that rewrite; because it failed */
    struct sf_error failure;           /* of the last rewrite that did */
};

/* Before saved changes are redone. Stop it even after a failure, or if it is zeros. */
bool sf_compactor_start(struct sf_compactor *compactor, const struct sf_directory *directory,
                        struct sf_router *router, struct sf_error *error);

/* Sleeps until the disk has what was recorded. */
void sf_compactor_stop(struct sf_compactor *compactor);

/* Steps that go on with the journal that was found. Without one, save the live tables instead. */
enum sf_progress sf_compactor_resume(struct sf_compactor *compactor, struct sf_record_position end,
                                     struct sf_error *error);

/* Steps that rewrite the journal with the routes of the draft, if there is one. As sf_load_plan's
 * `save`. */
enum sf_progress sf_compactor_save_draft(void *context, struct sf_error *error);

/* SF_DONE if a command of that length can be recorded now, after its sender's `earlier` ones. */
enum sf_progress sf_compactor_admit(struct sf_compactor *compactor, size_t length,
                                    struct sf_ticket earlier, struct sf_error *error);

/* In the same step. `record` is as for sf_journal_append. */
void sf_compactor_record(struct sf_compactor *compactor, char *record, size_t length,
                         struct sf_ticket *ticket);

enum sf_progress sf_compactor_saved(const struct sf_compactor *compactor, struct sf_ticket ticket,
                                    struct sf_error *error);

#endif
