/* The configuration file: commands that change the router, one a line. */
#ifndef SF_CONTROL_COMMANDS_CONFIG_H
#define SF_CONTROL_COMMANDS_CONFIG_H

#include "control/commands/request.h"

struct sf_config_source {
    const char *name;                        /* a path, or "-" for stdin; with `fd`, only a label */
    int fd;                                  /* -1; or a client's file, which is left open */
    const struct sf_attachment *attachments; /* the route files that came with `fd` */
    enum sf_origin origin;
};

static inline struct sf_config_source sf_config_file(const char *path)
{
    return (struct sf_config_source){path, -1, .origin = SF_FROM_CONFIG};
}

/* A job that runs the file's commands. It stops at the first that fails, and names its line. What
 * `source` points to outlives it. */
struct sf_job *sf_config_start(struct sf_router *router, struct sf_config_source source,
                               struct sf_error *error);

#endif
