#include "control/commands/config.h"

#include <stdlib.h>

#include "control/commands/script.h"
#include "control/input/lines.h"

static_assert(SF_MAX_LINE + 64 < SF_MAX_FEED_RECORD, "any line fits a record");

static bool put_lines(struct sf_lines *lines, struct sf_feed_sender *sender, struct sf_error *error)
{
    int status;
    do
        status = sf_lines_next(lines, error);
    while (status > 0 && sf_script_put(sender, lines->number, lines->text, error));
    return status == 0 || sf_fail_at(error, "%s:%lu", sf_input_name(lines->input), lines->number);
}

/* Threads: the feed's. */
static bool read_config(void *path, struct sf_feed_sender *sender, struct sf_error *error)
{
    struct sf_lines lines;
    struct sf_input *input = sf_input_open(path, error);
    bool read = input && sf_script_put(sender, 0, sf_input_name(input), error) &&
                sf_lines_start(&lines, input, error) && put_lines(&lines, sender, error);
    sf_input_close(input);
    free(path);
    return read;
}

struct sf_job *sf_config_start(struct sf_router *router, const char *path, struct sf_error *error)
{
    struct sf_request model = {
        .router = router, .origin = SF_FROM_CONFIG, .upload = -1, .config_path = path};
    char *copy = strdup(path);
    if (copy)
        return sf_script_start(&model, read_config, copy, error);
    (void)sf_fail_memory(error);
    return NULL;
}
