/* The running router: starts its parts in order, and drives the control thread's loop. */
#ifndef SF_CONTROL_DAEMON_DAEMON_H
#define SF_CONTROL_DAEMON_DAEMON_H

#include <stdint.h>

#include "control/base/error.h"

/* NULL or 0 where the user did not ask. */
struct sf_daemon_options {
    const char *config;
    const char *socket;
    const char *state;
    const char *metrics;
    uint64_t kernel_table; /* to follow */
    uint64_t workers;
    uint64_t neighbor_timeout_ns;
    bool has_flow_salt;
    uint64_t flow_salt;
    int eal_count;
    char **eal_arguments;
};

/* Returns after SIGINT or SIGTERM, or false if it could not start. */
bool sf_daemon_run(const struct sf_daemon_options *options, struct sf_error *error);

#endif
