/* What a router starts with: its saved state, with the edits that the file has had since.
 *
 * Threads: any but the control thread, since it reads both. */
#ifndef SF_CONTROL_MGMT_STARTUP_H
#define SF_CONTROL_MGMT_STARTUP_H

#include "control/router/router.h"
#include "control/state/saved.h"

struct sf_startup {
    struct sf_saved saved;     /* as it is to be from now on */
    bool is_new;               /* that is not what the directory says */
    struct sf_config commands; /* that make all of the running configuration that fits */
    bool has_misfits;
};

/* It changes no file, and a daemon may be using the directory. `config` may be NULL. `startup`
 * starts as zeros; clear it even after a failure. */
bool sf_startup_read(struct sf_startup *startup, const char *config, const char *directory,
                     struct sf_error *error);

void sf_startup_clear(struct sf_startup *startup);

/* Makes an empty offline router what the daemon would be. Either name may be NULL. With a state and
 * no file, the file counts as not edited. */
bool sf_start_offline(struct sf_router *router, const char *config, const char *directory,
                      struct sf_error *error);

#endif
