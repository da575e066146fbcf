#include "control/state/keeper.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

/* The journal is rewritten once its appended changes outweigh both this and its snapshot. */
#define LEAST_WORTH_COMPACTING (256 * 1024)

static void wake(struct sf_keeper *keeper)
{
    sf_jobs_add(&keeper->router->jobs, &keeper->job);
}

static void plan_compaction(struct sf_keeper *keeper, off_t from)
{
    keeper->compact_at =
        from + RTE_MAX(keeper->journal.end.snapshot_size, (off_t)LEAST_WORTH_COMPACTING);
}

static uint64_t bytes_recorded(const struct sf_keeper *keeper)
{
    return keeper->earlier_bytes + keeper->journal.end.size;
}

static void end_rewrite(struct sf_keeper *keeper)
{
    /* The journal that we append to may have lost its name, and then only another rewrite helps. */
    if (keeper->rewrite && sf_rewrite_end(keeper->rewrite) && !keeper->journal.failure)
        keeper->journal.failure = EIO;
    keeper->rewrite = NULL;
    keeper->saving = false;
}

static void take_new_journal(struct sf_keeper *keeper)
{
    struct sf_journal fresh = keeper->rewrite->journal;
    keeper->rewrite->journal = (struct sf_journal){0};
    end_rewrite(keeper);
    keeper->earlier_bytes = bytes_recorded(keeper);
    sf_journal_close(&keeper->journal);
    keeper->journal = fresh;
    keeper->served = keeper->serving;
    keeper->mending = keeper->change_waits = keeper->change_refused = false;
    plan_compaction(keeper, fresh.end.size);
}

static enum sf_progress rewrite(struct sf_keeper *keeper, struct sf_error *error)
{
    if (!keeper->rewrite) {
        keeper->serving = keeper->wishes;
        keeper->rewrite = sf_rewrite_start(keeper->directory, keeper->router, keeper->saving,
                                           &keeper->erasures, error);
    }
    enum sf_progress progress =
        keeper->rewrite ? sf_rewrite_step(keeper->rewrite, error) : SF_FAILED;
    if (progress == SF_DONE && keeper->journal.syncing)
        return SF_WAITING;
    if (progress == SF_DONE)
        take_new_journal(keeper);
    else if (progress == SF_FAILED)
        end_rewrite(keeper);
    return progress;
}

static enum sf_progress compact(struct sf_keeper *keeper)
{
    enum sf_progress progress = rewrite(keeper, &keeper->failure);
    if (progress == SF_FAILED) {
        sf_log("cannot compact the saved state: %s", keeper->failure.message);
        plan_compaction(keeper, keeper->journal.end.size);
        keeper->served = keeper->serving;
        if (keeper->journal.failure)
            keeper->lost = bytes_recorded(keeper);
        keeper->change_refused = keeper->change_waits;
        keeper->change_waits = false;
    }
    return sf_is_over(progress) ? SF_WORKING : progress;
}

static enum sf_progress take_step(struct sf_job *job, struct sf_error *error)
{
    (void)error;
    struct sf_keeper *keeper = (struct sf_keeper *)job;
    enum sf_progress syncing = sf_journal_sync(&keeper->journal);
    if (keeper->journal.failure && !keeper->mending) {
        keeper->mending = true;
        keeper->wishes++;
    }
    bool due = keeper->rewrite || keeper->served < keeper->wishes ||
               keeper->journal.end.size > keeper->compact_at;
    enum sf_progress rewriting = !due ? SF_DONE : keeper->saving ? SF_WAITING : compact(keeper);
    return RTE_MIN(syncing, rewriting); /* the less finished */
}

enum sf_progress sf_keeper_save_draft(void *context, struct sf_error *error)
{
    struct sf_keeper *keeper = context;
    if (keeper->rewrite && !keeper->saving) {
        /* A compaction would be out of date as soon as it was done. */
        if (keeper->rewrite->stage != SF_WRITING_SNAPSHOT)
            return SF_WAITING;
        end_rewrite(keeper);
    }
    keeper->saving = true;
    enum sf_progress progress = rewrite(keeper, error);
    if (progress == SF_FAILED && keeper->journal.scribe)
        wake(keeper);
    return progress;
}

static void hear(void *context, const struct sf_event *event)
{
    struct sf_keeper *keeper = context;
    if (event->kind == SF_DRAFT_DISCARDED && keeper->saving) {
        end_rewrite(keeper);
        wake(keeper);
    }
    /* So that no record names the port or VRF, which may then leave the configuration or the
     * machine. */
    if (event->kind == SF_PORT_DELETED && keeper->journal.scribe) {
        keeper->deleted_configured = event->port->origin == SF_FROM_CONFIG;
        keeper->wishes += keeper->deleted_configured || !event->port->parent;
    }
    if (event->kind == SF_VRF_DELETED && keeper->journal.scribe) {
        keeper->deleted_configured = event->vrf->origin == SF_FROM_CONFIG;
        keeper->wishes += keeper->deleted_configured;
    }
}

bool sf_keeper_start(struct sf_keeper *keeper, const struct sf_directory *directory,
                     struct sf_router *router)
{
    keeper->job.step = take_step;
    keeper->directory = directory;
    keeper->router = router;
    sf_events_join(&router->events, &keeper->listener, hear, keeper);
    return sf_erasures_start(&keeper->erasures, router);
}

void sf_keeper_stop(struct sf_keeper *keeper)
{
    sf_job_destroy(&keeper->job);
    sf_events_leave(&keeper->listener);
    end_rewrite(keeper);
    if (keeper->journal.scribe)
        sf_scribe_wait(keeper->journal.scribe);
    sf_journal_close(&keeper->journal);
    sf_erasures_stop(&keeper->erasures);
}

bool sf_keeper_resume(struct sf_keeper *keeper, struct sf_record_position end,
                      struct sf_error *error)
{
    const struct sf_directory *directory = keeper->directory;
    unlinkat(directory->fd, SF_NEXT_JOURNAL, 0);
    int fd = openat(directory->fd, SF_JOURNAL, O_WRONLY | O_APPEND | O_CLOEXEC);
    if (fd < 0)
        return sf_fail_to_save(directory, errno, error);
    if (!sf_journal_open(&keeper->journal, fd, end, &keeper->router->jobs, error))
        return false;
    if (end.torn && ftruncate(fd, end.size) != 0)
        return sf_fail_to_save(directory, errno, error);
    if (end.torn)
        sf_log("warning: %s: the last record is torn, and was dropped", directory->journal);
    plan_compaction(keeper, end.snapshot_size);
    return true;
}

/* Each change that finds the journal broken has one try at a new one. */
static enum sf_progress await_mending(struct sf_keeper *keeper, struct sf_error *error)
{
    if (keeper->change_refused) {
        keeper->change_refused = false;
        *error = keeper->failure;
        return SF_FAILED;
    }
    keeper->change_waits = true;
    keeper->wishes += keeper->served == keeper->wishes;
    return SF_WAITING;
}

static bool is_synced(const struct sf_keeper *keeper, struct sf_ticket ticket)
{
    return ticket.change <= keeper->earlier_bytes + keeper->journal.synced;
}

/* Then each client gets one change for each sync, so that the files stay in proportion. */
static bool compaction_is_outrun(const struct sf_keeper *keeper)
{
    const struct sf_record_position *end = &keeper->journal.end;
    off_t margin = RTE_MAX(end->snapshot_size / 2, (off_t)LEAST_WORTH_COMPACTING / 8);
    return !keeper->saving && end->size > keeper->compact_at + margin;
}

enum sf_progress sf_keeper_admit(struct sf_keeper *keeper, size_t length, struct sf_ticket earlier,
                                 struct sf_error *error)
{
    wake(keeper);
    if (keeper->journal.failure)
        return await_mending(keeper, error);
    if ((keeper->rewrite && sf_rewrite_holds_changes(keeper->rewrite)) ||
        (compaction_is_outrun(keeper) && !is_synced(keeper, earlier)))
        return SF_WAITING;
    enum sf_progress progress = sf_journal_claim(&keeper->journal, length);
    if (progress == SF_FAILED)
        sf_fail_to_save(keeper->directory, errno, error);
    return progress;
}

void sf_keeper_record(struct sf_keeper *keeper, char *record, size_t length,
                      struct sf_ticket *ticket)
{
    sf_journal_append(&keeper->journal, record, length);
    ticket->change = bytes_recorded(keeper);
    if (keeper->deleted_configured)
        ticket->rewrite = keeper->wishes;
    keeper->deleted_configured = false;
}

enum sf_progress sf_keeper_saved(const struct sf_keeper *keeper, struct sf_ticket ticket,
                                 struct sf_error *error)
{
    if (is_synced(keeper, ticket))
        return ticket.rewrite <= keeper->served ? SF_DONE : SF_WAITING;
    if (ticket.change > keeper->lost)
        return SF_WAITING;
    *error = keeper->failure;
    return SF_FAILED;
}
