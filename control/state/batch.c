#include "control/state/batch.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

/* What a file costs beside its records, so that many small ones are compacted too. */
#define RECORDS_PER_FILE 32

/* Threads, down to remove_unless_committed: the work queue's. */

static int create_file(int *fd, void *context)
{
    const struct sf_state_batch *batch = context;
    *fd = openat(batch->compactor->directory->fd, sf_batch_name(batch->number).text,
                 O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0640);
    return *fd < 0 ? errno : 0;
}

static int sync_file(int *fd, void *context)
{
    const struct sf_state_batch *batch = context;
    return fsync(*fd) == 0 && fsync(batch->compactor->directory->fd) == 0 ? 0 : errno;
}

static void remove_unless_committed(struct sf_work *work)
{
    struct sf_state_batch *batch = container_of(work, struct sf_state_batch, ending);
    if (!batch->is_committed)
        unlinkat(batch->compactor->directory->fd, sf_batch_name(batch->number).text, 0);
    free(batch);
}

void sf_batch_end_line(struct sf_state_batch *batch)
{
    char record[SF_MAX_RECORD];
    const char *text = sf_command_text_take(&batch->line);
    size_t length = strlen(text);
    sf_journal_append(&batch->file, memcpy(record, text, length + 1), length);
}

static void record(struct sf_state_batch *batch, const char *word)
{
    fprintf(batch->line.out, "%s%u", word, batch->number);
    sf_compactor_record(batch->compactor, sf_command_text_take(&batch->line), batch->ticket);
}

/* A broken journal is mended only once no batch is open, so a batch cannot wait for that. */
static enum sf_progress check(const struct sf_state_batch *batch, enum sf_progress progress,
                              struct sf_error *error)
{
    int failure = progress == SF_FAILED ? errno : batch->compactor->journal.failure;
    return failure ? sf_done_if(sf_fail_to_save(batch->compactor->directory, failure, error))
                   : progress;
}

enum sf_progress sf_batch_keep_up(struct sf_state_batch *batch, struct sf_error *error)
{
    const struct sf_writer *writer = batch->file.writer;
    return check(batch,
                 sf_writer_call_progress(writer) == SF_FAILED ? SF_FAILED
                 : sf_writer_is_behind(writer)                ? SF_WAITING
                                                              : SF_DONE,
                 error);
}

enum sf_progress sf_batch_prepare(struct sf_state_batch *batch, struct sf_error *error)
{
    if (!batch->is_sealed) {
        batch->is_sealed = true;
        fputs(SF_END_OF_SNAPSHOT, batch->line.out);
        sf_batch_end_line(batch);
        sf_writer_call(batch->file.writer, sync_file, batch);
    }
    enum sf_progress progress = check(batch, sf_writer_call_progress(batch->file.writer), error);
    return progress == SF_DONE ? sf_compactor_admit(batch->compactor, (struct sf_ticket){}, error)
                               : progress;
}

void sf_batch_commit(struct sf_state_batch *batch)
{
    batch->is_committed = true;
    batch->compactor->batch_records += batch->file.end.records + RECORDS_PER_FILE;
    record(batch, SF_COMMIT_RECORD);
}

static void save_flush(struct sf_draft_saver *saver, const struct sf_vrf *vrf)
{
    struct sf_state_batch *batch = (struct sf_state_batch *)saver;
    fputs("route flush", batch->line.out);
    sf_print_vrf_clause(batch->line.out, vrf->name);
    sf_batch_end_line(batch);
}

static void save_route(struct sf_draft_saver *saver, const struct sf_vrf *vrf,
                       const struct sf_prefix *prefix, const struct sf_next_hop *next_hop)
{
    struct sf_state_batch *batch = (struct sf_state_batch *)saver;
    sf_print_route(batch->line.out, vrf, prefix, next_hop);
    sf_batch_end_line(batch);
}

static enum sf_progress keep_up(struct sf_draft_saver *saver, struct sf_error *error)
{
    return sf_batch_keep_up((struct sf_state_batch *)saver, error);
}

static enum sf_progress commit(struct sf_draft_saver *saver, struct sf_error *error)
{
    enum sf_progress progress = sf_batch_prepare((struct sf_state_batch *)saver, error);
    if (progress == SF_DONE)
        sf_batch_commit((struct sf_state_batch *)saver);
    return progress;
}

enum sf_progress sf_batch_begin(struct sf_state_batch **made, struct sf_compactor *compactor,
                                struct sf_ticket *ticket, struct sf_error *error)
{
    enum sf_progress progress = sf_compactor_admit(compactor, *ticket, error);
    if (progress != SF_DONE || !sf_compactor_takes_batches(compactor))
        return progress == SF_FAILED ? progress : SF_WAITING;
    struct sf_state_batch *batch = calloc(1, sizeof(*batch));
    if (!batch)
        return sf_done_if(sf_fail_memory(error));
    batch->saver = (struct sf_draft_saver){save_flush, save_route, keep_up, commit};
    batch->compactor = compactor;
    batch->ticket = ticket;
    batch->number = compactor->next_batch++;
    compactor->open_batches++;
    if (!sf_command_text_open(&batch->line, error) ||
        !sf_journal_open(&batch->file, (struct sf_record_position){}, compactor->batch_queue,
                         create_file, batch)) {
        sf_batch_close(batch);
        return sf_done_if(sf_fail_memory(error));
    }
    record(batch, SF_BEGIN_RECORD);
    *made = batch;
    return SF_DONE;
}

void sf_batch_close(struct sf_state_batch *batch)
{
    if (!batch)
        return;
    batch->compactor->open_batches--;
    sf_command_text_close(&batch->line);
    sf_journal_close(&batch->file);
    batch->ending = (struct sf_work){.run = remove_unless_committed};
    sf_work_submit(batch->compactor->batch_queue, &batch->ending);
}
