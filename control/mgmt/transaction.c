#include "control/mgmt/transaction.h"

#include <stdlib.h>

#include "control/config/capture.h"
#include "control/config/run.h"

struct sf_transaction;
typedef enum sf_progress stage(struct sf_transaction *transaction, struct sf_error *error);

struct sf_transaction {
    struct sf_job job;
    struct sf_datastore *store;
    struct sf_transaction_order order; /* its source is the proposal's now */
    struct sf_transaction_result *result;
    struct sf_proposal *proposal;

    stage *const *stage;
    bool has_begun;      /* that stage */
    struct sf_job *part; /* of that stage */
    bool has_lent;       /* the store's lists, to the proposal */
    struct sf_ticket ticket;
    struct sf_state_batch *batch;
    size_t records_saved;
    bool has_touched, is_undoing;
    struct sf_error failure;
    size_t not_undone;
};

static bool is(const struct sf_transaction *transaction, enum sf_command_id command)
{
    return transaction->order.command == command;
}

static bool only_looks(const struct sf_transaction *transaction)
{
    return is(transaction, SF_CONFIG_SHOW_COMMAND) || is(transaction, SF_CONFIG_DIFF_COMMAND);
}

/* An apply that waits for confirmation is a checkpoint even if it changes nothing. */
static bool is_needed(const struct sf_transaction *transaction)
{
    return transaction->proposal->changes_state || transaction->order.confirm_ns;
}

static enum sf_progress step_part(struct sf_transaction *transaction, struct sf_error *error)
{
    return transaction->part ? transaction->part->step(transaction->part, error) : SF_FAILED;
}

static enum sf_progress run_task(struct sf_transaction *transaction, typeof(sf_propose) *run,
                                 struct sf_error *error)
{
    struct sf_task *task = &transaction->proposal->task;
    if (transaction->has_begun)
        return sf_task_progress(task, error);
    task->run = run;
    return sf_task_start(task, transaction->store->router->jobs, error) ? SF_WAITING : SF_FAILED;
}

static enum sf_progress await_changes(struct sf_transaction *transaction, struct sf_error *error)
{
    const struct sf_datastore *store = transaction->store;
    if (store->changes_under_way > 0)
        return SF_WAITING;
    /* Only the saved state has the misfits, so the proposal reads that. */
    if (!store->has_misfits || only_looks(transaction) ||
        is(transaction, SF_CONFIG_ROLLBACK_COMMAND))
        return SF_DONE;
    enum sf_progress progress =
        sf_compactor_saved(store->state, (struct sf_ticket){store->state->recorded}, error);
    if (progress == SF_DONE && !(transaction->proposal->directory = strdup(store->directory.path)))
        return sf_done_if(sf_fail_memory(error));
    return progress;
}

static enum sf_progress capture(struct sf_transaction *transaction, struct sf_error *error)
{
    struct sf_proposal *proposal = transaction->proposal;
    if (!transaction->has_begun)
        transaction->part =
            sf_capture_start(transaction->store->router,
                             transaction->is_undoing ? &proposal->halfway : &proposal->live, error);
    return step_part(transaction, error);
}

static enum sf_progress propose(struct sf_transaction *transaction, struct sf_error *error)
{
    struct sf_datastore *store = transaction->store;
    if (!transaction->has_begun) {
        transaction->has_lent = true;
        transaction->proposal->applied = sf_config_take(&store->applied);
        transaction->proposal->checkpoint = sf_config_take(&store->checkpoint);
        transaction->proposal->is_saved = store->state && !only_looks(transaction);
    }
    return run_task(transaction, sf_propose, error);
}

static void save_text(struct sf_state_batch *batch, const char *text)
{
    fputs(text, batch->line.out);
    sf_batch_end_line(batch);
}

static enum sf_progress fill_batch(struct sf_transaction *transaction, struct sf_error *error)
{
    const struct sf_config *of_file = &transaction->proposal->file_delta;
    const struct sf_config *running = &transaction->proposal->running_delta;
    struct sf_state_batch *batch = transaction->batch;
    enum sf_progress progress = sf_batch_keep_up(batch, error);
    for (unsigned long began = sf_step_begin();
         progress == SF_DONE && transaction->records_saved < of_file->count + running->count;) {
        size_t next = transaction->records_saved++;
        bool is_of_file = next < of_file->count;
        sf_print_record(is_of_file ? &of_file->statements[next]
                                   : &running->statements[next - of_file->count],
                        is_of_file, batch->line.out);
        sf_batch_end_line(batch);
        if (!sf_step_has_time(began))
            return SF_WORKING;
    }
    return progress == SF_DONE ? sf_batch_prepare(batch, error) : progress;
}

/* Before anything changes, so that a full disk refuses it whole. */
static enum sf_progress prepare(struct sf_transaction *transaction, struct sf_error *error)
{
    struct sf_compactor *state = transaction->store->state;
    if (!state || !is_needed(transaction) || transaction->order.is_forced)
        return SF_DONE;
    if (is(transaction, SF_CONFIG_ROLLBACK_COMMAND))
        return sf_compactor_admit(state, transaction->ticket, error);
    if (!transaction->batch) {
        enum sf_progress progress =
            sf_batch_begin(&transaction->batch, state, &transaction->ticket, error);
        if (progress != SF_DONE)
            return progress;
        save_text(transaction->batch, SF_CHECKPOINT_RECORD);
        if (transaction->order.confirm_ns)
            save_text(transaction->batch, SF_UNCONFIRMED_RECORD);
    }
    return fill_batch(transaction, error);
}

static bool go_on_undoing(void *context, const struct sf_statement *statement,
                          const struct sf_error *failure)
{
    struct sf_transaction *transaction = context;
    if (transaction->not_undone++ < 10)
        sf_log("warning: cannot restore `%s`: %s", sf_statement_text(statement).text,
               failure->message);
    return true;
}

static enum sf_progress execute(struct sf_transaction *transaction, struct sf_error *error)
{
    const struct sf_proposal *proposal = transaction->proposal;
    bool undoes = transaction->is_undoing;
    const struct sf_config *changes = undoes ? &proposal->undoing.changes : &proposal->plan.changes;
    if (!transaction->has_begun) {
        transaction->has_touched = true;
        struct sf_run run = {.router = transaction->store->router,
                             .statements = changes->statements,
                             .count = changes->count,
                             .may_wait = undoes || !is(transaction, SF_CONFIG_APPLY_COMMAND),
                             .excuse =
                                 undoes || transaction->order.is_forced ? go_on_undoing : NULL,
                             .context = transaction};
        transaction->part = sf_run_start(run, error);
    }
    return step_part(transaction, error);
}

static void exchange(struct sf_config *a, struct sf_config *b)
{
    struct sf_config first = *a;
    *a = *b;
    *b = first;
}

static enum sf_progress commit(struct sf_transaction *transaction, struct sf_error *)
{
    struct sf_datastore *store = transaction->store;
    struct sf_proposal *proposal = transaction->proposal;
    if (!is_needed(transaction))
        return SF_DONE;
    if (transaction->batch)
        sf_batch_commit(transaction->batch);
    else if (store->state)
        sf_compactor_record(store->state, SF_ROLLBACK_RECORD, &transaction->ticket);

    if (is(transaction, SF_CONFIG_RELOAD_COMMAND))
        exchange(&proposal->applied, &proposal->file);
    if (!is(transaction, SF_CONFIG_ROLLBACK_COMMAND))
        exchange(&proposal->checkpoint, proposal->directory ? &proposal->before : &proposal->live);
    store->has_misfits = store->state && proposal->left_out + transaction->not_undone > 0;
    uint64_t confirm_ns = transaction->order.confirm_ns;
    store->deadline_us = confirm_ns ? sf_now_us() + confirm_ns / 1000 : 0;
    return SF_DONE;
}

static enum sf_progress propose_undoing(struct sf_transaction *transaction, struct sf_error *error)
{
    return run_task(transaction, sf_propose_undoing, error);
}

static stage *const looking[] = {await_changes, capture, propose, NULL};
static stage *const changing[] = {await_changes, capture, propose, prepare, execute, commit, NULL};
static stage *const undoing[] = {capture, propose_undoing, execute, NULL};

bool sf_transaction_excludes_changes(const struct sf_transaction *transaction)
{
    return !only_looks(transaction) || *transaction->stage != propose;
}

static void report(struct sf_transaction *transaction, enum sf_progress progress)
{
    const char *verb = sf_commands[transaction->order.command].verb;
    size_t changes = transaction->proposal->plan.changes.count;
    if (progress == SF_FAILED && !only_looks(transaction))
        sf_log("config %s failed: %s", verb, transaction->failure.message);
    else if (!only_looks(transaction))
        sf_log("config %s: %zu %s", verb, changes, changes == 1 ? "change" : "changes");
    if (!only_looks(transaction))
        sf_announce(&transaction->store->router->events,
                    (struct sf_event){
                        SF_CONFIG_CHANGED, .words = (const char *[]){"config", verb},
                        .word_count = 2, .count = progress == SF_FAILED ? 0 : changes,
                        .failure = progress == SF_FAILED ? transaction->failure.message : NULL});

    if (transaction->has_lent) {
        transaction->store->applied = sf_config_take(&transaction->proposal->applied);
        transaction->store->checkpoint = sf_config_take(&transaction->proposal->checkpoint);
    }
    if (transaction->result) {
        *transaction->result = (struct sf_transaction_result){
            progress, transaction->failure, transaction->ticket, transaction->proposal, NULL};
        transaction->proposal = NULL;
        transaction->result = NULL;
    }
}

/* Returns whether there is something to undo. */
static bool note_failure(struct sf_transaction *transaction, const struct sf_error *error)
{
    if (transaction->is_undoing) {
        sf_log("warning: cannot undo it: %s", error->message);
        transaction->not_undone++;
        return false;
    }
    transaction->failure = *error;
    transaction->is_undoing = transaction->has_touched;
    return transaction->is_undoing;
}

static enum sf_progress take_step(struct sf_job *job, struct sf_error *error)
{
    struct sf_transaction *transaction = (struct sf_transaction *)job;
    enum sf_progress progress = (*transaction->stage)(transaction, error);
    transaction->has_begun = !sf_is_over(progress);
    if (transaction->has_begun)
        return progress;
    sf_job_destroy(transaction->part);
    transaction->part = NULL;
    if (progress == SF_FAILED && note_failure(transaction, error)) {
        transaction->stage = undoing;
        return SF_WORKING;
    }
    if (progress == SF_DONE && *++transaction->stage)
        return SF_WORKING;

    struct sf_error *failure = &transaction->failure;
    if (transaction->is_undoing)
        sf_error_set_as(failure, failure->code, "%s; %s", failure->message,
                        transaction->not_undone ? "not all of the changes before it could be undone"
                                                : "the changes before it were undone");
    report(transaction, transaction->is_undoing ? SF_FAILED : progress);
    return SF_DONE;
}

static void destroy(struct sf_job *job)
{
    struct sf_transaction *transaction = (struct sf_transaction *)job;
    transaction->store->transaction = NULL;
    sf_job_destroy(transaction->part);
    sf_batch_close(transaction->batch);
    if (transaction->proposal)
        sf_task_end(&transaction->proposal->task);
    free(transaction);
}

bool sf_transaction_start(struct sf_datastore *store, struct sf_transaction_order order,
                          struct sf_transaction_result *result, struct sf_error *error)
{
    struct sf_transaction *transaction =
        sf_job_create(sizeof(*transaction), take_step, destroy, error);
    if (!transaction)
        return false;
    transaction->store = store;
    transaction->order = order;
    transaction->stage = only_looks(transaction) ? looking : changing;
    transaction->proposal = sf_proposal_create(order.command, order.source, error);
    if (!transaction->proposal) {
        destroy(&transaction->job);
        return false;
    }
    transaction->result = result;
    if (result)
        *result =
            (struct sf_transaction_result){.progress = SF_WAITING, .transaction = transaction};
    store->transaction = transaction;
    sf_jobs_add(store->router->jobs, &transaction->job);
    return true;
}

void sf_transaction_abandon(struct sf_transaction_result *result)
{
    if (result->transaction)
        result->transaction->result = NULL;
    if (result->proposal)
        sf_task_end(&result->proposal->task);
    *result = (struct sf_transaction_result){};
}

void sf_transaction_stop(struct sf_transaction *transaction)
{
    if (transaction)
        sf_job_destroy(&transaction->job);
}
