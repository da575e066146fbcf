#include "control/commands/script.h"

#include <stdlib.h>

struct line {
    unsigned long number;
    char text[];
};

struct script {
    struct sf_job job;
    struct sf_feed *feed;
    char *name;
    unsigned long number; /* of the line that is running */
    struct sf_request request;
};

bool sf_script_put(struct sf_feed_sender *sender, unsigned long line, const char *text,
                   struct sf_error *error)
{
    size_t size = strlen(text) + 1;
    struct line *record = sf_feed_put(sender, sizeof(*record) + size, error);
    if (!record)
        return false;
    record->number = line;
    memcpy(record->text, text, size);
    return true;
}

static enum sf_progress run(struct script *script, struct sf_error *error)
{
    enum sf_progress progress = sf_request_step(&script->request, error);
    if (progress == SF_FAILED && script->request.restoring)
        sf_error_locate(error, "this saved change no longer fits the configuration");
    return progress;
}

static enum sf_progress start_line(struct script *script, struct line *line, struct sf_error *error)
{
    struct sf_request *request = &script->request;
    script->number = line->number;
    if (!sf_request_parse(request, line->text, error))
        return SF_FAILED;
    if (!request->command || request->command->changes)
        return run(script, error);
    sf_error_set(error,
                 request->restoring
                     ? "this is not a change"
                     : "this command changes nothing, so it has no place in a configuration");
    return SF_FAILED;
}

static enum sf_progress take_step(struct sf_job *job, struct sf_error *error)
{
    struct script *script = (struct script *)job;
    enum sf_progress progress = script->request.job ? run(script, error) : SF_DONE;
    for (unsigned long began = sf_step_begin(); progress == SF_DONE;) {
        if (!sf_step_has_time(began))
            return SF_WORKING;
        void *record;
        progress = sf_feed_next(script->feed, &record, error);
        if (progress != SF_WORKING)
            return progress;
        struct line *line = record;
        if (script->name)
            progress = start_line(script, line, error);
        else if ((script->name = strdup(line->text)))
            progress = SF_DONE;
        else
            return sf_done_if(sf_fail_memory(error));
    }
    if (progress == SF_FAILED)
        sf_error_locate(error, "%s:%lu", script->name, script->number);
    return progress;
}

static void destroy(struct sf_job *job)
{
    struct script *script = (struct script *)job;
    sf_request_abandon(&script->request);
    sf_feed_close(script->feed);
    free(script->name);
    free(script);
}

struct sf_job *sf_script_start(const struct sf_request *model, sf_producer *produce, void *source,
                               struct sf_error *error)
{
    struct script *script = sf_job_create(sizeof(*script), take_step, destroy, error);
    if (script) {
        script->request = *model;
        script->feed = sf_feed_start(model->router->jobs, produce, source, error);
        if (script->feed)
            return &script->job;
    }
    free(script);
    free(source);
    return NULL;
}
