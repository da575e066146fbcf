#include "control/state/journal.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#define LEAST_AHEAD ((off_t)65536)
#define MOST_AHEAD ((off_t)1024 * 1024)

static void write_bytes(struct sf_journal *journal, const char *bytes, size_t size)
{
    if (!sf_writer_write(journal->writer, bytes, size))
        journal->failure = ENOMEM;
    journal->end.size += (off_t)size;
}

bool sf_journal_open(struct sf_journal *journal, struct sf_record_position end,
                     struct sf_work_queue *queue, sf_file_call *open, void *context)
{
    *journal = (struct sf_journal){.end = end, .synced = end.size, .claimed = end.size};
    journal->writer = sf_writer_open(queue, open, context);
    if (journal->writer && end.size == 0)
        write_bytes(journal, SF_STATE_HEADER, strlen(SF_STATE_HEADER));
    return journal->writer != NULL;
}

void sf_journal_close(struct sf_journal *journal)
{
    sf_writer_close(journal->writer);
    *journal = (struct sf_journal){0};
}

void sf_journal_append(struct sf_journal *journal, char *record, size_t length)
{
    write_bytes(journal, record, sf_record_seal(record, length, &journal->end.checksum));
    journal->end.records++;
}

enum sf_progress sf_journal_claim(struct sf_journal *journal, size_t length)
{
    off_t needed = journal->end.size + (off_t)length + SF_RECORD_TRAILER_SIZE;
    if (needed <= journal->claimed)
        return SF_DONE;
    errno = journal->claim_failure;
    journal->claim_failure = 0;
    if (errno != 0)
        return SF_FAILED;
    journal->needed = MAX(journal->needed, needed);
    return SF_WAITING;
}

/* Returns 0 or an errno. Threads, here and in the next: the work queue's. */
static int claim(int fd, struct sf_sync *sync, off_t ahead)
{
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(RLIMIT_FSIZE, &limit);
    off_t needed = MAX(sync->needed, sync->size);
    off_t wanted = (off_t)MIN((rlim_t)(needed + ahead), limit.rlim_cur);
    if (wanted > sync->claimed &&
        fallocate(fd, FALLOC_FL_KEEP_SIZE, sync->claimed, wanted - sync->claimed) != 0 &&
        errno != EOPNOTSUPP)
        return errno;
    sync->claimed = MAX(sync->claimed, wanted);
    return wanted < needed ? EFBIG : 0;
}

static int sync_and_claim(int *fd, void *context)
{
    struct sf_sync *sync = context;
    if (sync->size > sync->synced && fdatasync(*fd) != 0)
        return errno;
    /* Enough that a client who sends as fast as it can seldom has to wait for more. */
    off_t ahead = MIN(MAX(4 * (sync->size - sync->synced), LEAST_AHEAD), MOST_AHEAD);
    bool is_short = sync->needed > sync->claimed;
    if ((is_short || sync->claimed - sync->size < ahead / 2) && claim(*fd, sync, ahead) != 0 &&
        is_short)
        sync->claim_failure = claim(*fd, sync, LEAST_AHEAD);
    return 0;
}

enum sf_progress sf_journal_sync(struct sf_journal *journal)
{
    if (!journal->syncing) {
        if (journal->failure ||
            (journal->synced == journal->end.size && journal->needed <= journal->claimed))
            return SF_DONE;
        journal->sync = (struct sf_sync){journal->synced, journal->end.size, journal->claimed,
                                         .needed = journal->needed};
        journal->syncing = true;
        sf_writer_call(journal->writer, sync_and_claim, &journal->sync);
    }
    enum sf_progress progress = sf_writer_call_progress(journal->writer);
    if (progress == SF_WAITING)
        return progress;
    journal->syncing = false;
    journal->needed = 0; /* whoever still waits will say so again */
    if (progress == SF_FAILED) {
        journal->failure = errno;
    } else {
        journal->synced = journal->sync.size;
        journal->claimed = journal->sync.claimed;
        journal->claim_failure = journal->sync.claim_failure;
    }
    return SF_WORKING;
}
