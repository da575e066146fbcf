/* A state file that is being appended to. A work queue does all that waits for the disk. */
#ifndef SF_CONTROL_STATE_JOURNAL_H
#define SF_CONTROL_STATE_JOURNAL_H

#include "control/jobs/writer.h"
#include "control/state/record.h"

struct sf_journal {
    struct sf_writer *writer;
    struct sf_record_position end; /* counting what the writer has yet to write */
    off_t synced;                  /* how much is durable */
    off_t claimed, needed;         /* disk space: what it has, and what a change waits for */
    int claim_failure;             /* an errno, for one change that waits */
    int failure;                   /* an errno. It then lacks records, and is past mending. */

    bool syncing; /* so `sync` is the work queue's */
    struct sf_sync {
        off_t synced, size, claimed, needed;
        int claim_failure;
    } sync;
};

/* `open` gives a file whose sound records reach to `end`; or an empty file, if that is zeros. False
 * without memory. */
bool sf_journal_open(struct sf_journal *journal, struct sf_record_position end,
                     struct sf_work_queue *queue, sf_file_call *open, void *context);

/* No sync may be under way. The journal may be zeros, and is so afterwards. */
void sf_journal_close(struct sf_journal *journal);

/* `record` holds a command of `length` bytes, and has room for SF_MAX_RECORD. */
void sf_journal_append(struct sf_journal *journal, char *record, size_t length);

/* SF_DONE if there is disk space for such a command. SF_WAITING if sf_journal_sync must find some
 * first. SF_FAILED sets errno. */
enum sf_progress sf_journal_claim(struct sf_journal *journal, size_t length);

/* Steps that sync what is appended and claim space ahead. SF_WORKING says that `synced`, `claimed`
 * or a failure has changed, and SF_DONE that nothing is left to do. */
enum sf_progress sf_journal_sync(struct sf_journal *journal);

#endif
