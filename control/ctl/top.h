/* `sunflowerctl top`, which the daemon sees only as `stats` and `latency`. */
#ifndef SF_CONTROL_CTL_TOP_H
#define SF_CONTROL_CTL_TOP_H

#include "control/ctl/connection.h"

struct sf_top_options {
    unsigned long interval_ms;
    unsigned long count; /* 0 for no end */
};

/* `line` is a `top` command. */
bool sf_top_parse(const char *line, struct sf_top_options *options, struct sf_error *error);

/* Until it has printed its count, or is interrupted. False if the daemon is lost. */
bool sf_top_run(struct sf_connection *connection, struct sf_top_options options,
                struct sf_error *error);

#endif
