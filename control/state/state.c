#include "control/state/state.h"

#include <errno.h>
#include <stdlib.h>

#include "control/commands/script.h"
#include "control/state/compactor.h"

struct sf_state {
    struct sf_directory directory;
    struct sf_record_position end; /* of the journal as it was found */
    struct sf_compactor compactor;
};

static bool advise(struct sf_error *error)
{
    return sf_fail(error,
                   "%s. The saved state was left as it is; `cut -f1` shows its commands, and "
                   "moving it away starts without them",
                   error->message);
}

static bool read_journal(const char *path, sf_record_visitor *visit, void *context,
                         struct sf_record_position *end, struct sf_error *error)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return errno == ENOENT || sf_fail(error, "cannot read %s: %s", path, strerror(errno));
    bool read = sf_records_read(file, path, visit, context, end, error);
    fclose(file);
    return read;
}

struct sf_state *sf_state_open(const char *directory, struct sf_error *error)
{
    struct sf_state *state = calloc(1, sizeof(*state));
    if (!state) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    if (sf_directory_take(&state->directory, directory, error) &&
        (read_journal(state->directory.journal, NULL, NULL, &state->end, error) || advise(error)))
        return state;
    sf_state_close(state);
    return NULL;
}

static bool put_command(void *sender, unsigned long line, char *command, struct sf_error *error)
{
    return sf_script_put(sender, line, command, error);
}

/* Threads: the feed's. */
static bool put_commands(void *path, struct sf_feed_sender *sender, struct sf_error *error)
{
    struct sf_record_position end;
    bool read = sf_script_put(sender, 0, path, error) &&
                read_journal(path, put_command, sender, &end, error);
    free(path);
    return read;
}

struct restoration {
    struct sf_job job;
    struct sf_state *state;
    struct sf_job *script; /* NULL once all is redone */
};

static enum sf_progress restore(struct sf_job *job, struct sf_error *error)
{
    struct restoration *restoration = (struct restoration *)job;
    struct sf_state *state = restoration->state;
    if (restoration->script) {
        enum sf_progress progress = restoration->script->step(restoration->script, error);
        if (progress == SF_FAILED)
            advise(error);
        if (progress != SF_DONE)
            return progress;
        sf_job_destroy(restoration->script);
        restoration->script = NULL;
    }
    if (state->end.size > 0)
        return sf_compactor_resume(&state->compactor, state->end, error);
    return sf_compactor_save_draft(&state->compactor, error);
}

static void end_restoration(struct sf_job *job)
{
    sf_job_destroy(((struct restoration *)job)->script);
    free(job);
}

struct sf_job *sf_state_restore(struct sf_state *state, struct sf_router *router,
                                struct sf_error *error)
{
    struct sf_request model = {
        .router = router, .origin = SF_FROM_SOCKET, .restoring = true, .upload = -1};
    if (!sf_compactor_start(&state->compactor, &state->directory, router, error))
        return NULL;
    char *path = strdup(state->directory.journal);
    if (!path) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    struct sf_job *script = sf_script_start(&model, put_commands, path, error);
    struct restoration *restoration =
        script ? sf_job_create(sizeof(*restoration), restore, end_restoration, error) : NULL;
    if (!restoration) {
        sf_job_destroy(script);
        return NULL;
    }
    restoration->state = state;
    restoration->script = script;
    return &restoration->job;
}

/* The request as a line again. No word of a change that succeeds has a blank or a line's end in
 * it, but the value of a keyword that is ignored might, so all such bytes become '_'. */
static size_t join_words(const struct sf_request *request, char *line)
{
    size_t length = 0;
    for (char *const *word = request->words; word < request->arguments + request->count; word++) {
        if (length > 0)
            line[length++] = ' ';
        const char *text = **word ? *word : "_";
        for (; *text; text++)
            line[length++] =
                (unsigned char)*text <= ' ' || *text == '"' || *text == '#' ? '_' : *text;
    }
    return length;
}

enum sf_progress sf_state_step(struct sf_state *state, struct sf_request *request,
                               struct sf_ticket *ticket, struct sf_error *error)
{
    request->save_draft = sf_compactor_save_draft;
    request->saver = &state->compactor;
    if (request->in_force || sf_request_is(request, SF_ROUTE_LOAD_COMMAND) ||
        sf_request_is(request, SF_ROUTE_FLUSH_COMMAND))
        return sf_request_step(request, error);

    char record[SF_MAX_RECORD];
    size_t length = join_words(request, record);
    enum sf_progress progress = sf_compactor_admit(&state->compactor, length, *ticket, error);
    if (progress != SF_DONE)
        return progress;
    progress = sf_request_step(request, error);
    if (progress == SF_DONE || request->in_force)
        sf_compactor_record(&state->compactor, record, length, ticket);
    return progress;
}

enum sf_progress sf_state_saved(const struct sf_state *state, struct sf_ticket ticket,
                                struct sf_error *error)
{
    return sf_compactor_saved(&state->compactor, ticket, error);
}

void sf_state_close(struct sf_state *state)
{
    if (!state)
        return;
    sf_compactor_stop(&state->compactor);
    sf_directory_leave(&state->directory);
    free(state);
}
