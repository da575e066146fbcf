#include "control/mgmt/startup.h"

#include <errno.h>
#include <unistd.h>

#include "control/config/compare.h"
#include "control/config/rehearsal.h"
#include "control/config/run.h"
#include "control/mgmt/digest.h"
#include "control/mgmt/edits.h"
#include "control/state/directory.h"
#include "control/state/format1.h"

static bool undo_unconfirmed(struct sf_saved *saved, struct sf_error *error)
{
    sf_log("warning: the last `config apply` was not confirmed, so it is undone");
    saved->is_unconfirmed = false;
    sf_config_clear(&saved->running);
    return sf_config_extend(&saved->running, &saved->checkpoint, saved->checkpoint.count, error);
}

/* As a reload does, so `config rollback` can undo it. */
static bool take_in_file(struct sf_startup *startup, const char *config, struct sf_error *error)
{
    struct sf_saved *saved = &startup->saved;
    uint64_t digest = sf_config_digest(config);
    if (digest && digest == saved->digest) {
        sf_log_overrides(&saved->file, &saved->running);
        return true;
    }
    struct sf_config file = {}, merged = {};
    bool taken = sf_config_read(sf_config_file(config), &file, error) &&
                 sf_take_in_edits(&saved->file, &file, &saved->running, &merged, error);
    if (taken && !sf_configs_agree(&saved->file, &file)) {
        startup->is_new = true;
        sf_config_clear(&saved->file);
        sf_config_clear(&saved->checkpoint);
        saved->file = sf_config_take(&file);
        saved->checkpoint = sf_config_take(&saved->running);
        saved->running = sf_config_take(&merged);
    }
    /* It may have been edited while it was read. */
    digest = digest == sf_config_digest(config) ? digest : 0;
    startup->is_new |= digest != saved->digest;
    saved->digest = digest;
    sf_config_clear(&file);
    sf_config_clear(&merged);
    return taken;
}

static bool read_both(struct sf_startup *startup, const char *config, bool reads_file,
                      const char *directory, struct sf_error *error)
{
    struct sf_saved *saved = &startup->saved;
    if (!sf_saved_read(directory, NULL, saved, error))
        return sf_advise_on_damage(error);
    if (saved->end.torn)
        sf_log("warning: %s/" SF_JOURNAL ": the last record is torn, and was dropped", directory);
    /* A new snapshot also clears away what a crash left half written. */
    startup->is_new =
        saved->end.size == 0 || saved->end.torn || saved->end.is_format1 || saved->is_unconfirmed ||
        sf_directory_sweep(&(struct sf_directory){-1, directory}, 0) != saved->batches;
    if (saved->end.is_format1)
        return sf_format1_read(directory, sf_config_file(config), saved, error);
    return (!saved->is_unconfirmed || undo_unconfirmed(saved, error)) &&
           (!reads_file || take_in_file(startup, config, error));
}

static bool prepare(struct sf_startup *startup, const char *config, bool reads_file,
                    const char *directory, struct sf_error *error)
{
    const struct sf_config *running = &startup->saved.running;
    if (!read_both(startup, config, reads_file, directory, error) ||
        !sf_config_fit(running, &startup->commands, sf_misfit_remedy(true), error))
        return false;
    startup->has_misfits = startup->commands.count < running->count;
    return sf_config_arrange(&startup->commands, error);
}

bool sf_startup_read(struct sf_startup *startup, const char *config, const char *directory,
                     struct sf_error *error)
{
    return prepare(startup, config, true, directory, error);
}

void sf_startup_clear(struct sf_startup *startup)
{
    sf_saved_clear(&startup->saved);
    sf_config_clear(&startup->commands);
}

bool sf_start_offline(struct sf_router *router, const char *config, const char *directory,
                      struct sf_error *error)
{
    if (!directory)
        return !config ||
               sf_jobs_finish(router->jobs, sf_config_start(router, sf_config_file(config), error),
                              error);
    if (access(directory, R_OK | X_OK) != 0)
        return sf_fail(error, "cannot read %s: %s", directory, strerror(errno));
    struct sf_startup startup = {};
    bool started = prepare(&startup, config, config != NULL, directory, error);
    struct sf_run run = {.router = router,
                         .statements = startup.commands.statements,
                         .count = startup.commands.count};
    started = started && sf_jobs_finish(router->jobs, sf_run_start(run, error), error);
    sf_startup_clear(&startup);
    return started;
}
