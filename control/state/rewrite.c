#include "control/state/rewrite.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

/* Threads, down to clear_up: the work queue's. */

static int create_file(int *fd, void *context)
{
    const struct sf_rewrite *rewrite = context;
    *fd = openat(rewrite->directory->fd, SF_NEXT_JOURNAL, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC,
                 0640);
    return *fd < 0 ? errno : 0;
}

static int sync_file(int *fd, void *context)
{
    (void)context;
    return fsync(*fd) == 0 ? 0 : errno;
}

static int put_in_place(int *fd, void *context)
{
    struct sf_rewrite *rewrite = context;
    int directory = rewrite->directory->fd;
    rewrite->renamed =
        fsync(*fd) == 0 && renameat(directory, SF_NEXT_JOURNAL, directory, SF_JOURNAL) == 0;
    return rewrite->renamed && fsync(directory) == 0 ? 0 : errno;
}

static void clear_up(struct sf_work *work)
{
    struct sf_rewrite *rewrite = (struct sf_rewrite *)work;
    if (!rewrite->renamed)
        unlinkat(rewrite->directory->fd, SF_NEXT_JOURNAL, 0);
    free(rewrite);
}

struct sf_rewrite *sf_rewrite_start(const struct sf_directory *directory,
                                    struct sf_work_queue *queue, struct sf_router *router,
                                    bool of_draft, struct sf_erasures *erasures,
                                    struct sf_error *error)
{
    struct sf_rewrite *rewrite = calloc(1, sizeof(*rewrite));
    if (rewrite) {
        rewrite->ending.run = clear_up;
        rewrite->queue = queue;
        rewrite->directory = directory;
        if (sf_snapshot_begin(&rewrite->snapshot, router, of_draft, erasures, &rewrite->journal) &&
            sf_journal_open(&rewrite->journal, (struct sf_record_position){0}, queue, create_file,
                            rewrite))
            return rewrite;
        sf_rewrite_end(rewrite);
    }
    (void)sf_fail_memory(error);
    return NULL;
}

/* SF_FAILED sets errno. */
static enum sf_progress advance(struct sf_rewrite *rewrite)
{
    struct sf_journal *journal = &rewrite->journal;
    enum sf_progress progress = sf_writer_call_progress(journal->writer);
    if (progress == SF_DONE && rewrite->stage == SF_WRITING_SNAPSHOT)
        progress = sf_snapshot_step(&rewrite->snapshot);
    if (progress != SF_DONE || rewrite->stage == SF_SWITCHING)
        return progress;
    if (rewrite->snapshot.erasures->incomplete) {
        errno = ENOMEM;
        return SF_FAILED;
    }

    bool last = ++rewrite->stage == SF_SWITCHING;
    if (last) {
        sf_snapshot_seal(&rewrite->snapshot);
        journal->synced = journal->claimed = journal->end.size;
    }
    sf_writer_call(journal->writer, last ? put_in_place : sync_file, rewrite);
    return SF_WAITING;
}

enum sf_progress sf_rewrite_step(struct sf_rewrite *rewrite, struct sf_error *error)
{
    enum sf_progress progress = advance(rewrite);
    if (progress == SF_FAILED)
        sf_fail_to_save(rewrite->directory, errno, error);
    return progress;
}

bool sf_rewrite_holds_changes(const struct sf_rewrite *rewrite)
{
    return rewrite->stage == SF_SWITCHING ||
           (rewrite->stage == SF_SYNCING_BULK && sf_writer_is_behind(rewrite->journal.writer));
}

bool sf_rewrite_end(struct sf_rewrite *rewrite)
{
    const struct sf_writer *writer = rewrite->journal.writer;
    bool replaced = rewrite->stage == SF_SWITCHING &&
                    ((writer && sf_writer_call_progress(writer) == SF_WAITING) || rewrite->renamed);
    sf_snapshot_end(&rewrite->snapshot);
    sf_journal_close(&rewrite->journal);
    sf_work_submit(rewrite->queue, &rewrite->ending);
    return replaced;
}
