/* Many changes that are saved as one: a load, or an apply. They go to a file of their own, so they
 * cost what they touch, and the journal's other records do not wait for them.
 *
 * Threads: the control thread. Cost: no call waits for the disk. */
#ifndef SF_CONTROL_STATE_BATCH_H
#define SF_CONTROL_STATE_BATCH_H

#include "control/config/text.h"
#include "control/state/compactor.h"

struct sf_state_batch {
    struct sf_draft_saver saver; /* for a load */
    struct sf_command_text line; /* where the next record is printed */

    struct sf_compactor *compactor;
    struct sf_ticket *ticket;
    unsigned number;
    struct sf_journal file;
    bool is_sealed, is_committed;
    struct sf_work ending;
};

/* Its changes will count as made now. Gives SF_DONE with a batch, which is to be closed. */
enum sf_progress sf_batch_begin(struct sf_state_batch **made, struct sf_compactor *compactor,
                                struct sf_ticket *ticket, struct sf_error *error);

/* Adds what was printed to `line.out`. */
void sf_batch_end_line(struct sf_state_batch *batch);

/* SF_DONE if it can take more lines now. */
enum sf_progress sf_batch_keep_up(struct sf_state_batch *batch, struct sf_error *error);

/* After the last line: steps that put the file on the disk, and find room for the commit. */
enum sf_progress sf_batch_prepare(struct sf_state_batch *batch, struct sf_error *error);

/* Once it is prepared. The ticket then stands for the whole batch. */
void sf_batch_commit(struct sf_state_batch *batch);

/* At any point. `batch` may be NULL. */
void sf_batch_close(struct sf_state_batch *batch);

#endif
