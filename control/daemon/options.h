/* The command line of `sunflower run`. */
#ifndef SF_CONTROL_DAEMON_OPTIONS_H
#define SF_CONTROL_DAEMON_OPTIONS_H

#include <stdint.h>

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
    int word_count; /* of all of it, from `run` on */
    char **words;
};

#endif
