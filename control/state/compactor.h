/* When the journal is synced and when it is rewritten, and so when a change counts as saved.
 *
 * Threads: the control thread. */
#ifndef SF_CONTROL_STATE_COMPACTOR_H
#define SF_CONTROL_STATE_COMPACTOR_H

#include "control/router/router.h"
#include "control/state/journal.h"
#include "control/state/rewrite.h"
#include "control/state/ticket.h"

struct sf_compactor {
    struct sf_job job; /* queued while there is something to sync or rewrite */
    const struct sf_directory *directory;
    const struct sf_router *router;
    struct sf_work_queue *journal_queue, *rewrite_queue, *batch_queue; /* none waits for another */

    struct sf_journal journal;
    /* The records that are not yet on the disk, or not yet in a rewrite, as plain lines. */
    struct evbuffer *tail;
    /* In bytes of such lines, since the start. */
    uint64_t recorded, syncing, durable;
    uint64_t lost; /* the last ticket that will not be honoured */

    unsigned next_batch, open_batches;
    size_t batch_records;
    size_t overhead; /* the records of the last snapshot beyond one for each route */

    struct sf_rewrite rewrite;
    uint64_t switched_at;
    bool is_wanted;                    /* a rewrite, since the journal has failed */
    bool change_waits, change_refused; /* for that rewrite; because it failed */
    struct sf_error failure;           /* of the last rewrite that did */
};

/* Stop it even after a failure, or if it is zeros. */
bool sf_compactor_start(struct sf_compactor *compactor, const struct sf_directory *directory,
                        const struct sf_router *router, struct sf_error *error);

/* Sleeps until the disk has what was recorded. */
void sf_compactor_stop(struct sf_compactor *compactor);

/* Steps that go on with the journal from which `saved` was read or, if it `is_new`, put it in the
 * journal's place. */
enum sf_progress sf_compactor_resume(struct sf_compactor *compactor, const struct sf_saved *saved,
                                     bool is_new, struct sf_error *error);

/* SF_DONE if any one record can be made now, after its sender's `earlier` ones. */
enum sf_progress sf_compactor_admit(struct sf_compactor *compactor, struct sf_ticket earlier,
                                    struct sf_error *error);

/* Whether a batch may begin. None may be open when a rewrite starts. */
bool sf_compactor_takes_batches(const struct sf_compactor *compactor);

/* A record that was not admitted in this step is kept too, but may find the disk full. */
void sf_compactor_record(struct sf_compactor *compactor, const char *text,
                         struct sf_ticket *ticket);

enum sf_progress sf_compactor_saved(const struct sf_compactor *compactor, struct sf_ticket ticket,
                                    struct sf_error *error);

#endif
