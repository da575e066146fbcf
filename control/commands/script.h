/* A file of commands that change the router, run in order as a job: the configuration, or the
 * saved state. It stops at the first that fails, and names its line. */
#ifndef SF_CONTROL_COMMANDS_SCRIPT_H
#define SF_CONTROL_COMMANDS_SCRIPT_H

#include "control/commands/request.h"
#include "control/jobs/feed.h"

/* For the producer of a script's feed. The first text is the file's name. */
bool sf_script_put(struct sf_feed_sender *sender, unsigned long line, const char *text,
                   struct sf_error *error);

/* Each request starts as a copy of `model`. Takes over `source`, which free() can release. */
struct sf_job *sf_script_start(const struct sf_request *model, sf_producer *produce, void *source,
                               struct sf_error *error);

#endif
