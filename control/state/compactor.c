#include "control/state/compactor.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

/* The journal is rewritten once its appended changes outweigh both this and its snapshot. */
#define LEAST_WORTH_COMPACTING (256 * 1024)

static void wake(struct sf_compactor *compactor)
{
    sf_jobs_add(compactor->router->jobs, &compactor->job);
}

static void plan_compaction(struct sf_compactor *compactor, off_t from)
{
    compactor->compact_at =
        from + RTE_MAX(compactor->journal.end.snapshot_size, (off_t)LEAST_WORTH_COMPACTING);
}

static uint64_t bytes_recorded(const struct sf_compactor *compactor)
{
    return compactor->earlier_bytes + compactor->journal.end.size;
}

static void end_rewrite(struct sf_compactor *compactor)
{
    /* The journal that we append to may have lost its name, and then only another rewrite helps. */
    if (compactor->rewrite && sf_rewrite_end(compactor->rewrite) && !compactor->journal.failure)
        compactor->journal.failure = EIO;
    compactor->rewrite = NULL;
    compactor->saving = false;
}

static void take_new_journal(struct sf_compactor *compactor)
{
    struct sf_journal fresh = compactor->rewrite->journal;
    compactor->rewrite->journal = (struct sf_journal){0};
    end_rewrite(compactor);
    compactor->earlier_bytes = bytes_recorded(compactor);
    sf_journal_close(&compactor->journal);
    compactor->journal = fresh;
    struct sf_work_queue *spare = compactor->journal_queue;
    compactor->journal_queue = compactor->rewrite_queue;
    compactor->rewrite_queue = spare;
    compactor->served = compactor->serving;
    compactor->mending = compactor->change_waits = compactor->change_refused = false;
    plan_compaction(compactor, fresh.end.size);
}

static enum sf_progress rewrite(struct sf_compactor *compactor, struct sf_error *error)
{
    if (!compactor->rewrite) {
        compactor->serving = compactor->wishes;
        compactor->rewrite =
            sf_rewrite_start(compactor->directory, compactor->rewrite_queue, compactor->router,
                             compactor->saving, &compactor->erasures, error);
    }
    enum sf_progress progress =
        compactor->rewrite ? sf_rewrite_step(compactor->rewrite, error) : SF_FAILED;
    if (progress == SF_DONE && compactor->journal.syncing)
        return SF_WAITING;
    if (progress == SF_DONE)
        take_new_journal(compactor);
    else if (progress == SF_FAILED)
        end_rewrite(compactor);
    return progress;
}

static enum sf_progress compact(struct sf_compactor *compactor)
{
    enum sf_progress progress = rewrite(compactor, &compactor->failure);
    if (progress == SF_FAILED) {
        sf_log("cannot compact the saved state: %s", compactor->failure.message);
        plan_compaction(compactor, compactor->journal.end.size);
        compactor->served = compactor->serving;
        if (compactor->journal.failure)
            compactor->lost = bytes_recorded(compactor);
        compactor->change_refused = compactor->change_waits;
        compactor->change_waits = false;
    }
    return sf_is_over(progress) ? SF_WORKING : progress;
}

static enum sf_progress take_step(struct sf_job *job, struct sf_error *error)
{
    (void)error;
    struct sf_compactor *compactor = (struct sf_compactor *)job;
    enum sf_progress syncing = sf_journal_sync(&compactor->journal);
    if (compactor->journal.failure && !compactor->mending) {
        compactor->mending = true;
        compactor->wishes++;
    }
    bool due = compactor->rewrite || compactor->served < compactor->wishes ||
               compactor->journal.end.size > compactor->compact_at;
    enum sf_progress rewriting = !due                ? SF_DONE
                                 : compactor->saving ? SF_WAITING
                                                     : compact(compactor);
    return RTE_MIN(syncing, rewriting); /* the less finished */
}

enum sf_progress sf_compactor_save_draft(void *context, struct sf_error *error)
{
    struct sf_compactor *compactor = context;
    if (compactor->rewrite && !compactor->saving) {
        /* A compaction would be out of date as soon as it was done. */
        if (compactor->rewrite->stage != SF_WRITING_SNAPSHOT)
            return SF_WAITING;
        end_rewrite(compactor);
    }
    compactor->saving = true;
    enum sf_progress progress = rewrite(compactor, error);
    if (progress == SF_FAILED && compactor->journal.writer)
        wake(compactor);
    return progress;
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_compactor *compactor = context;
    if (event->kind == SF_DRAFT_DISCARDED && compactor->saving) {
        end_rewrite(compactor);
        wake(compactor);
    }
    /* So that no record names the port or VRF, which may then leave the configuration or the
     * machine. */
    if (event->kind == SF_PORT_DELETED && compactor->journal.writer) {
        compactor->deleted_configured = event->port->origin == SF_FROM_CONFIG;
        compactor->wishes += compactor->deleted_configured || !event->port->parent;
    }
    if (event->kind == SF_VRF_DELETED && compactor->journal.writer) {
        compactor->deleted_configured = event->vrf->origin == SF_FROM_CONFIG;
        compactor->wishes += compactor->deleted_configured;
    }
}

bool sf_compactor_start(struct sf_compactor *compactor, const struct sf_directory *directory,
                        struct sf_router *router, struct sf_error *error)
{
    compactor->job.step = take_step;
    compactor->directory = directory;
    compactor->router = router;
    sf_events_join(&router->events, &compactor->listener, hear, compactor);
    return (sf_erasures_start(&compactor->erasures, router) || sf_fail_memory(error)) &&
           (compactor->journal_queue = sf_work_queue_create(router->jobs, "sf-state", error)) &&
           (compactor->rewrite_queue = sf_work_queue_create(router->jobs, "sf-state", error));
}

void sf_compactor_stop(struct sf_compactor *compactor)
{
    if (!compactor->router)
        return;
    sf_job_destroy(&compactor->job);
    sf_events_leave(&compactor->listener);
    end_rewrite(compactor);
    if (compactor->journal.writer)
        sf_writer_flush(compactor->journal.writer);
    sf_jobs_drain(compactor->router->jobs);
    sf_journal_close(&compactor->journal);
    sf_work_queue_close(compactor->journal_queue);
    sf_work_queue_close(compactor->rewrite_queue);
    sf_erasures_stop(&compactor->erasures);
}

/* Threads: the work queue's. Nothing is appended meanwhile. */
static int reopen(int *fd, void *context)
{
    const struct sf_compactor *compactor = context;
    const struct sf_record_position *end = &compactor->journal.end;
    unlinkat(compactor->directory->fd, SF_NEXT_JOURNAL, 0);
    *fd = openat(compactor->directory->fd, SF_JOURNAL, O_WRONLY | O_APPEND | O_CLOEXEC);
    return *fd < 0 || (end->torn && ftruncate(*fd, end->size) != 0) ? errno : 0;
}

enum sf_progress sf_compactor_resume(struct sf_compactor *compactor, struct sf_record_position end,
                                     struct sf_error *error)
{
    struct sf_journal *journal = &compactor->journal;
    if (!journal->writer &&
        !sf_journal_open(journal, end, compactor->journal_queue, reopen, compactor))
        return sf_done_if(sf_fail_memory(error));
    enum sf_progress progress = sf_writer_call_progress(journal->writer);
    if (progress == SF_FAILED)
        sf_fail_to_save(compactor->directory, errno, error);
    if (progress == SF_DONE && end.torn)
        sf_log("warning: %s: the last record is torn, and was dropped",
               compactor->directory->journal);
    plan_compaction(compactor, end.snapshot_size);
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
    compactor->change_waits = true;
    compactor->wishes += compactor->served == compactor->wishes;
    return SF_WAITING;
}

static bool is_synced(const struct sf_compactor *compactor, struct sf_ticket ticket)
{
    return ticket.change <= compactor->earlier_bytes + compactor->journal.synced;
}

/* Then each client gets one change for each sync, so that the files stay in proportion. */
static bool compaction_is_outrun(const struct sf_compactor *compactor)
{
    const struct sf_record_position *end = &compactor->journal.end;
    off_t margin = RTE_MAX(end->snapshot_size / 2, (off_t)LEAST_WORTH_COMPACTING / 8);
    return !compactor->saving && end->size > compactor->compact_at + margin;
}

enum sf_progress sf_compactor_admit(struct sf_compactor *compactor, size_t length,
                                    struct sf_ticket earlier, struct sf_error *error)
{
    wake(compactor);
    if (compactor->journal.failure)
        return await_mending(compactor, error);
    if ((compactor->rewrite && sf_rewrite_holds_changes(compactor->rewrite)) ||
        (compaction_is_outrun(compactor) && !is_synced(compactor, earlier)))
        return SF_WAITING;
    enum sf_progress progress = sf_journal_claim(&compactor->journal, length);
    if (progress == SF_FAILED)
        sf_fail_to_save(compactor->directory, errno, error);
    return progress;
}

void sf_compactor_record(struct sf_compactor *compactor, char *record, size_t length,
                         struct sf_ticket *ticket)
{
    sf_journal_append(&compactor->journal, record, length);
    ticket->change = bytes_recorded(compactor);
    if (compactor->deleted_configured)
        ticket->rewrite = compactor->wishes;
    compactor->deleted_configured = false;
}

enum sf_progress sf_compactor_saved(const struct sf_compactor *compactor, struct sf_ticket ticket,
                                    struct sf_error *error)
{
    if (is_synced(compactor, ticket))
        return ticket.rewrite <= compactor->served ? SF_DONE : SF_WAITING;
    if (ticket.change > compactor->lost)
        return SF_WAITING;
    *error = compactor->failure;
    return SF_FAILED;
}
