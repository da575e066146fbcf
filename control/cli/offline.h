/* The router that `replay`, `lookup` and `whatif` build from their options. */
#ifndef SF_CONTROL_CLI_OFFLINE_H
#define SF_CONTROL_CLI_OFFLINE_H

#include "control/router/router.h"

#define SF_MOST_ROUTE_FILES 256

struct sf_offline_options {
    const char *config, *state;
    const char *route_files[SF_MOST_ROUTE_FILES];
    unsigned route_file_count;
    bool routes_replace; /* the configuration's static routes */
    /* Of the configuration. Or else it is taken from the route files, and has their ports. */
    const char *vrf;
    uint64_t spread;
    uint64_t seed;
    bool stdin_taken;
};

/* Takes --routes, --config, --state, --spread, --seed or --vrf. */
bool sf_offline_option(struct sf_offline_options *options, const char *name, const char *value,
                       struct sf_error *error);

/* Notes a file to be read, and fails for a second "-". */
bool sf_offline_note_input(struct sf_offline_options *options, const char *path,
                           struct sf_error *error);

struct sf_router *sf_offline_router(const struct sf_offline_options *options,
                                    struct sf_error *error);

#endif
