#include "control/state/format1.h"

#include <errno.h>

#include "control/config/rehearsal.h"
#include "control/config/settle.h"
#include "control/config/text.h"
#include "control/state/directory.h"

struct migration {
    struct sf_router *router;
    struct sf_config *misfits; /* commands that the router refused, and the deletions after them */
    struct sf_command_text scratch;
};

static bool is_deletion(const struct sf_request *request)
{
    return strcmp(request->command->verb, "del") == 0 ||
           sf_request_is(request, SF_ROUTE_FLUSH_COMMAND);
}

static bool redo(void *context, unsigned long line, char *command, struct sf_error *error)
{
    struct migration *migration = context;
    char words[SF_MAX_COMMAND + 1];
    struct sf_request request;
    sf_request_init(&request, migration->router, SF_FROM_SOCKET);
    request.restoring = true;
    if (!sf_request_parse(&request, memcpy(words, command, strlen(command) + 1), error))
        return false;
    if (!request.command)
        return true;
    if (!request.command->changes)
        return sf_fail(error, "this is not a change");
    if (sf_request_run(&request, error) &&
        !(migration->misfits->count > 0 && is_deletion(&request)))
        return true;
    struct sf_statement model = {.place = line, .origin = SF_FROM_SOCKET};
    return sf_config_add_command(migration->misfits, command, model, &migration->scratch, error);
}

static bool redo_journal(struct migration *migration, const char *directory, struct sf_error *error)
{
    struct sf_path_text path;
    struct sf_record_position end;
    FILE *file = sf_saved_open(directory, SF_JOURNAL, &path);
    if (!file)
        return sf_fail(error, "cannot read %s: %s", path.text, strerror(errno));
    bool read = sf_records_read(file, path.text, 0, redo, migration, &end, error);
    fclose(file);
    return read || sf_advise_on_damage(error);
}

/* The router's objects come after the misfits, and so prevail. */
static bool add_router(struct sf_router *router, struct sf_saved *saved, struct sf_error *error)
{
    struct sf_config made = {};
    bool added =
        sf_config_settle(&saved->running, error) && sf_rehearsal_capture(router, &made, error);
    for (size_t i = 0; added && i < made.count; i++)
        made.statements[i].place += saved->end.records + 2;
    added = added && sf_config_extend(&saved->running, &made, made.count, error);
    sf_config_clear(&made);
    return added && sf_config_settle(&saved->running, error);
}

bool sf_format1_read(const char *directory, struct sf_config_source source, struct sf_saved *saved,
                     struct sf_error *error)
{
    struct migration migration = {sf_rehearsal_start(source, error), &saved->running, {}};
    if (!migration.router)
        return false;
    migration.router->next_hops.restoring = true;
    bool read = sf_command_text_open(&migration.scratch, error) &&
                sf_rehearsal_capture(migration.router, &saved->file, error) &&
                redo_journal(&migration, directory, error) &&
                add_router(migration.router, saved, error);
    sf_command_text_close(&migration.scratch);
    sf_router_destroy(migration.router);
    return read;
}
