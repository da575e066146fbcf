#include "control/commands/config.h"

#include <stdlib.h>

#include "control/input/lines.h"
#include "control/jobs/feed.h"

static_assert(SF_MAX_LINE + 64 < SF_MAX_FEED_RECORD, "any line fits a record");

/* It passes to the thread that reads it. */
struct file {
    int fd;
    char name[];
};

/* The first, number 0, is the file's name as messages give it. */
struct line {
    unsigned long number;
    char text[];
};

struct script {
    struct sf_job job;
    struct sf_config_source source;
    struct sf_feed *feed;
    char *name;
    unsigned long number; /* of the line that is running */
    struct sf_router *router;
    struct sf_request request;
};

/* Threads, down to read_file: the feed's. */

static bool put_line(struct sf_feed_sender *sender, unsigned long number, const char *text,
                     struct sf_error *error)
{
    size_t size = strlen(text) + 1;
    struct line *line = sf_feed_put(sender, sizeof(*line) + size, error);
    if (!line)
        return false;
    line->number = number;
    memcpy(line->text, text, size);
    return true;
}

static bool put_lines(struct sf_lines *lines, struct sf_feed_sender *sender, struct sf_error *error)
{
    int status;
    do
        status = sf_lines_next(lines, error);
    while (status > 0 && put_line(sender, lines->number, lines->text, error));
    return status == 0 || sf_fail_at(error, "%s:%lu", sf_input_name(lines->input), lines->number);
}

static bool read_file(void *source, struct sf_feed_sender *sender, struct sf_error *error)
{
    struct file *file = source;
    struct sf_lines lines;
    struct sf_input *input = file->fd >= 0 ? sf_input_from_fd(file->fd, file->name, error)
                                           : sf_input_open(file->name, error);
    bool read = input && put_line(sender, 0, sf_input_name(input), error) &&
                sf_lines_start(&lines, input, error) && put_lines(&lines, sender, error);
    sf_input_close(input);
    free(file);
    return read;
}

static enum sf_progress start_line(struct script *script, struct line *line, struct sf_error *error)
{
    const struct sf_config_source *source = &script->source;
    struct sf_request *request = &script->request;
    sf_request_init(request, script->router, source->origin);
    request->config_path = source->fd < 0 ? source->name : NULL;
    request->attachments = source->attachments;
    script->number = line->number;
    if (!sf_request_parse(request, line->text, error))
        return SF_FAILED;
    if (!request->command || request->command->changes)
        return sf_request_step(request, error);
    sf_error_set(error, "this command changes nothing, so it has no place in a configuration");
    return SF_FAILED;
}

static enum sf_progress take_step(struct sf_job *job, struct sf_error *error)
{
    struct script *script = (struct script *)job;
    enum sf_progress progress =
        script->request.job ? sf_request_step(&script->request, error) : SF_DONE;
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

struct sf_job *sf_config_start(struct sf_router *router, struct sf_config_source source,
                               struct sf_error *error)
{
    size_t size = strlen(source.name) + 1;
    struct script *script = sf_job_create(sizeof(*script), take_step, destroy, error);
    struct file *file = malloc(sizeof(*file) + size);
    if (script && (file || sf_fail_memory(error))) {
        file->fd = source.fd;
        memcpy(file->name, source.name, size);
        script->source = source;
        script->router = router;
        script->feed = sf_feed_start(router->jobs, read_file, file, error);
        if (script->feed)
            return &script->job;
    }
    free(script);
    free(file);
    return NULL;
}
