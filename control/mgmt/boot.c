#include "control/mgmt/boot.h"

#include <stdlib.h>

#include "control/commands/config.h"
#include "control/config/capture.h"
#include "control/config/run.h"
#include "control/config/text.h"
#include "control/jobs/task.h"
#include "control/mgmt/startup.h"

struct reading {
    struct sf_task task;
    const char *config, *directory;
    struct sf_startup startup;
};

struct boot {
    struct sf_job job;
    struct sf_datastore *store;
    enum sf_progress (*stage)(struct boot *boot, struct sf_error *error);
    struct sf_job *part; /* that runs before the stage */
    struct reading *reading;
    size_t left_out; /* of what fitted, by the live router */
};

/* Threads, down to end_reading: the task's. */

static bool read_startup(struct sf_task *task, struct sf_error *error)
{
    struct reading *reading = (struct reading *)task;
    return sf_startup_read(&reading->startup, reading->config, reading->directory, error);
}

static bool sort_file(struct sf_task *task, struct sf_error *)
{
    sf_config_sort(&((struct reading *)task)->startup.saved.file);
    return true;
}

static void end_reading(struct sf_task *task)
{
    sf_startup_clear(&((struct reading *)task)->startup);
    free(task);
}

static enum sf_progress fill_store(struct boot *boot, struct sf_error *error)
{
    struct sf_startup *startup = &boot->reading->startup;
    enum sf_progress progress =
        boot->store->state
            ? sf_compactor_resume(boot->store->state, &startup->saved, startup->is_new, error)
            : sf_task_progress(&boot->reading->task, error);
    if (progress == SF_DONE) {
        boot->store->has_misfits = startup->has_misfits || boot->left_out > 0;
        boot->store->applied = sf_config_take(&startup->saved.file);
        boot->store->checkpoint = sf_config_take(&startup->saved.checkpoint);
    }
    return progress;
}

/* Without a saved state, the file is simply run, and the router then says what it came to. */

static enum sf_progress settle_file(struct boot *boot, struct sf_error *error)
{
    boot->stage = fill_store;
    boot->reading->task.run = sort_file;
    return sf_working_if(sf_task_start(&boot->reading->task, boot->store->router->jobs, error));
}

static enum sf_progress capture_file(struct boot *boot, struct sf_error *error)
{
    boot->stage = settle_file;
    boot->part = sf_capture_start(boot->store->router, &boot->reading->startup.saved.file, error);
    return sf_working_if(boot->part);
}

static enum sf_progress run_file(struct boot *boot, struct sf_error *error)
{
    if (!boot->store->path)
        return SF_DONE;
    boot->stage = capture_file;
    boot->part = sf_config_start(boot->store->router, sf_config_file(boot->store->path), error);
    return sf_working_if(boot->part);
}

/* With one, the two are merged first, so that no port is made one way and then changed. */

/* What a driver or Linux refuses in the file stops the start, as it does without a state. */
static bool start_without(void *context, const struct sf_statement *statement,
                          const struct sf_error *failure)
{
    struct boot *boot = context;
    if (statement->origin == SF_FROM_CONFIG && boot->left_out == 0)
        return false;
    if (boot->left_out++ < 20)
        sf_log("warning: left out, but kept in the saved state: `%s`: %s",
               sf_statement_text(statement).text, failure->message);
    return true;
}

static enum sf_progress run_merged(struct boot *boot, struct sf_error *error)
{
    enum sf_progress progress = sf_task_progress(&boot->reading->task, error);
    if (progress != SF_DONE)
        return progress;
    const struct sf_config *commands = &boot->reading->startup.commands;
    struct sf_run run = {boot->store->router, commands->statements,    commands->count,
                         .may_wait = true,    .excuse = start_without, .context = boot};
    boot->stage = fill_store;
    boot->part = sf_run_start(run, error);
    return sf_working_if(boot->part);
}

static enum sf_progress merge(struct boot *boot, struct sf_error *error)
{
    struct sf_datastore *store = boot->store;
    boot->stage = run_merged;
    boot->reading->task.run = read_startup;
    return sf_working_if(
        sf_compactor_start(store->state, &store->directory, store->router, error) &&
        sf_task_start(&boot->reading->task, store->router->jobs, error));
}

static enum sf_progress take_step(struct sf_job *job, struct sf_error *error)
{
    struct boot *boot = (struct boot *)job;
    enum sf_progress progress = boot->part ? boot->part->step(boot->part, error) : SF_DONE;
    if (progress != SF_DONE)
        return progress;
    sf_job_destroy(boot->part);
    boot->part = NULL;
    return boot->stage(boot, error);
}

static void destroy(struct sf_job *job)
{
    struct boot *boot = (struct boot *)job;
    sf_job_destroy(boot->part);
    /* A start that is stopped may leave a rewrite that reads the reading. */
    if (boot->store->state && boot->store->state->rewrite.stage != SF_NOT_REWRITING)
        sf_jobs_drain(boot->store->router->jobs);
    if (boot->reading)
        sf_task_end(&boot->reading->task);
    free(boot);
}

struct sf_job *sf_boot_start(struct sf_datastore *store, struct sf_error *error)
{
    struct boot *boot = sf_job_create(sizeof(*boot), take_step, destroy, error);
    if (!boot)
        return NULL;
    boot->store = store;
    boot->stage = store->state ? merge : run_file;
    boot->reading = calloc(1, sizeof(*boot->reading));
    if (boot->reading) {
        boot->reading->task.destroy = end_reading;
        boot->reading->config = store->path;
        boot->reading->directory = store->directory.path;
        return &boot->job;
    }
    destroy(&boot->job);
    (void)sf_fail_memory(error);
    return NULL;
}
