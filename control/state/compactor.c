#include "control/state/compactor.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

/* The state is rewritten once it has this many records more than twice what it needs. */
#define LEAST_WORTH_COMPACTING 4096

static void wake(struct sf_compactor *compactor)
{
    sf_jobs_add(compactor->router->jobs, &compactor->job);
}

static size_t count_routes(const struct sf_compactor *compactor)
{
    return sf_vrfs_route_totals(&compactor->router->vrfs).routes;
}

/* Whether the records are more than `quarters` fourths of those at which a rewrite is due. */
static bool has_grown_past(const struct sf_compactor *compactor, unsigned quarters)
{
    size_t records = 4 * (compactor->journal.end.records + compactor->batch_records) / quarters;
    size_t limit = LEAST_WORTH_COMPACTING + 2 * compactor->overhead;
    return records > limit && records > limit + 2 * count_routes(compactor);
}

static void note_needs(struct sf_compactor *compactor, size_t records)
{
    compactor->overhead = records - RTE_MIN(records, count_routes(compactor));
}

static bool is_due(const struct sf_compactor *compactor)
{
    return compactor->rewrite.stage == SF_NOT_REWRITING &&
           (compactor->is_wanted || has_grown_past(compactor, 4));
}

/* Threads: the work queue's. */
static int reopen(int *fd, void *directory)
{
    int in = ((const struct sf_directory *)directory)->fd;
    *fd = openat(in, SF_JOURNAL, O_WRONLY | O_APPEND | O_CLOEXEC);
    return *fd < 0 ? errno : 0;
}

static void open_journal(struct sf_compactor *compactor, struct sf_record_position end)
{
    sf_journal_close(&compactor->journal);
    if (!sf_journal_open(&compactor->journal, end, compactor->journal_queue, reopen,
                         (void *)compactor->directory))
        compactor->journal.failure = ENOMEM;
    note_needs(compactor, end.snapshot_records);
}

static void append(struct sf_compactor *compactor, const char *text, size_t length)
{
    char record[SF_MAX_RECORD];
    if (compactor->journal.writer)
        sf_journal_append(&compactor->journal, memcpy(record, text, length), length);
}

static void take_new_journal(struct sf_compactor *compactor)
{
    open_journal(compactor, compactor->rewrite.snapshot.end);
    compactor->batch_records = 0;
    evbuffer_drain(compactor->rewrite.lines, SIZE_MAX);
    /* Only what could not wait to be admitted, so a record or two. */
    size_t size = evbuffer_get_length(compactor->tail);
    const char *lines = (const char *)evbuffer_pullup(compactor->tail, -1);
    for (struct sf_texts texts = {lines, .rest_size = size}; sf_texts_next(&texts);)
        append(compactor, texts.text, texts.length);
}

static void end_rewrite(struct sf_compactor *compactor)
{
    struct sf_rewrite *rewrite = &compactor->rewrite;
    rewrite->stage = SF_NOT_REWRITING;
    if (rewrite->snapshot.is_in_place)
        take_new_journal(compactor);
    evbuffer_prepend_buffer(compactor->tail, rewrite->lines);
    compactor->change_refused = rewrite->failed && compactor->change_waits;
    compactor->is_wanted = compactor->change_waits = false;
    if (!rewrite->failed) {
        compactor->durable = compactor->switched_at;
        return;
    }
    compactor->failure = rewrite->failure;
    compactor->failure.code = SF_NOT_SAVED;
    if (!rewrite->given)
        sf_log("cannot compact the saved state: %s", rewrite->failure.message);
    note_needs(compactor, compactor->journal.end.records + compactor->batch_records);
    if (rewrite->snapshot.is_in_place) /* its name may not be on the disk */
        compactor->journal.failure = EIO;
    if (compactor->journal.failure)
        compactor->lost = compactor->recorded;
}

static void start_rewrite(struct sf_compactor *compactor, const struct sf_saved *given)
{
    compactor->rewrite = (struct sf_rewrite){
        .given = given,
        .synced = compactor->journal.synced,
        .first_kept_batch = given ? UINT_MAX : compactor->next_batch,
        .lines = compactor->rewrite.lines,
        .snapshot.directory = compactor->directory,
    };
    sf_rewrite_start(&compactor->rewrite, compactor->rewrite_queue, compactor->tail);
}

static enum sf_progress sync_journal(struct sf_compactor *compactor)
{
    struct sf_journal *journal = &compactor->journal;
    if (compactor->rewrite.stage >= SF_SWITCHING || !journal->writer)
        return SF_WAITING;
    if (!journal->syncing)
        compactor->syncing = compactor->recorded;
    bool was_sound = !journal->failure;
    enum sf_progress progress = sf_journal_sync(journal);
    if (journal->failure)
        compactor->is_wanted |= was_sound || compactor->lost < compactor->recorded;
    else if (progress != SF_WAITING)
        compactor->durable = compactor->syncing;

    size_t held = evbuffer_get_length(compactor->tail);
    size_t needed = compactor->recorded - compactor->durable;
    if (compactor->rewrite.stage == SF_NOT_REWRITING && held > needed)
        evbuffer_drain(compactor->tail, held - needed);
    return progress;
}

static enum sf_progress take_step(struct sf_job *job, struct sf_error *)
{
    struct sf_compactor *compactor = (struct sf_compactor *)job;
    struct sf_rewrite *rewrite = &compactor->rewrite;
    if (rewrite->stage == SF_REWRITE_OVER)
        end_rewrite(compactor);
    enum sf_progress syncing = sync_journal(compactor);
    if (is_due(compactor) && compactor->open_batches == 0)
        start_rewrite(compactor, NULL);
    if (rewrite->stage == SF_SNAPSHOT_WRITTEN && !compactor->journal.syncing) {
        compactor->switched_at = compactor->recorded;
        sf_rewrite_switch(rewrite, compactor->rewrite_queue, compactor->tail);
    }
    bool is_idle = rewrite->stage == SF_NOT_REWRITING && !is_due(compactor);
    if (is_idle && !compactor->journal.writer)
        return SF_DONE;
    return is_idle ? syncing : RTE_MIN(syncing, SF_WAITING); /* the less finished */
}

bool sf_compactor_start(struct sf_compactor *compactor, const struct sf_directory *directory,
                        const struct sf_router *router, struct sf_error *error)
{
    compactor->job.step = take_step;
    compactor->directory = directory;
    compactor->router = router;
    return (((compactor->tail = evbuffer_new()) && (compactor->rewrite.lines = evbuffer_new())) ||
            sf_fail_memory(error)) &&
           (compactor->journal_queue = sf_work_queue_create(router->jobs, "sf-state", error)) &&
           (compactor->batch_queue = sf_work_queue_create(router->jobs, "sf-batch", error)) &&
           (compactor->rewrite_queue = sf_work_queue_create(router->jobs, "sf-compact", error));
}

void sf_compactor_stop(struct sf_compactor *compactor)
{
    if (!compactor->router)
        return;
    sf_job_destroy(&compactor->job);
    sf_jobs_drain(compactor->router->jobs);
    if (compactor->rewrite.stage == SF_REWRITE_OVER)
        end_rewrite(compactor);
    sf_snapshot_close(&compactor->rewrite.snapshot);
    if (compactor->journal.writer)
        sf_writer_flush(compactor->journal.writer);
    sf_jobs_drain(compactor->router->jobs);
    sf_journal_close(&compactor->journal);
    sf_work_queue_close(compactor->journal_queue);
    sf_work_queue_close(compactor->rewrite_queue);
    sf_work_queue_close(compactor->batch_queue);
    if (compactor->tail)
        evbuffer_free(compactor->tail);
    if (compactor->rewrite.lines)
        evbuffer_free(compactor->rewrite.lines);
}

enum sf_progress sf_compactor_resume(struct sf_compactor *compactor, const struct sf_saved *saved,
                                     bool is_new, struct sf_error *error)
{
    struct sf_journal *journal = &compactor->journal;
    if (is_new && !compactor->rewrite.given) {
        start_rewrite(compactor, saved);
        wake(compactor);
    } else if (!is_new && !journal->writer) {
        open_journal(compactor, saved->end);
        compactor->batch_records = saved->batch_records;
        compactor->next_batch = saved->next_batch;
    }
    if (compactor->rewrite.stage != SF_NOT_REWRITING)
        return SF_WAITING;
    if (compactor->rewrite.failed) {
        *error = compactor->failure;
        return SF_FAILED;
    }
    errno = journal->failure;
    enum sf_progress progress = errno ? SF_FAILED : sf_writer_call_progress(journal->writer);
    if (progress == SF_FAILED)
        sf_fail_to_save(compactor->directory, errno, error);
    return progress;
}

/* Each change that finds the journal broken has one try at a new one. */
static enum sf_progress await_mending(struct sf_compactor *compactor, struct sf_error *error)
{
    if (compactor->change_refused) {
        compactor->change_refused = false;
        *error = compactor->failure;
        return SF_FAILED;
    }
    compactor->is_wanted = compactor->change_waits = true;
    return SF_WAITING;
}

enum sf_progress sf_compactor_admit(struct sf_compactor *compactor, struct sf_ticket earlier,
                                    struct sf_error *error)
{
    wake(compactor);
    if (compactor->journal.failure)
        return await_mending(compactor, error);
    /* While a rewrite is outrun, each client gets one change for each sync. */
    if (compactor->rewrite.stage >= SF_SNAPSHOT_WRITTEN ||
        (compactor->rewrite.stage == SF_WRITING_SNAPSHOT && earlier.change > compactor->durable &&
         has_grown_past(compactor, 5)))
        return SF_WAITING;
    if (evbuffer_expand(compactor->tail, SF_MAX_RECORD) != 0)
        return sf_done_if(sf_fail_memory(error));
    enum sf_progress progress = sf_journal_claim(&compactor->journal, SF_MAX_COMMAND);
    if (progress == SF_FAILED)
        sf_fail_to_save(compactor->directory, errno, error);
    return progress;
}

bool sf_compactor_takes_batches(const struct sf_compactor *compactor)
{
    return !is_due(compactor);
}

void sf_compactor_record(struct sf_compactor *compactor, const char *text, struct sf_ticket *ticket)
{
    size_t length = strlen(text);
    append(compactor, text, length);
    evbuffer_add_printf(compactor->tail, "%s\n", text);
    ticket->change = compactor->recorded += length + 1;
    wake(compactor);
}

enum sf_progress sf_compactor_saved(const struct sf_compactor *compactor, struct sf_ticket ticket,
                                    struct sf_error *error)
{
    if (ticket.change <= compactor->durable)
        return SF_DONE;
    if (ticket.change > compactor->lost)
        return SF_WAITING;
    *error = compactor->failure;
    return SF_FAILED;
}
