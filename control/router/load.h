/* Loading route files, all or nothing, as a job. Its memory is that of a second table for
 * each VRF that it changes. */
#ifndef SF_CONTROL_ROUTER_LOAD_H
#define SF_CONTROL_ROUTER_LOAD_H

#include "control/router/draft.h"

struct sf_load_plan {
    struct sf_vrfs *vrfs;
    /* The one VRF to change, which takes the routes that name none. If NULL, those are the default
     * VRF's, and the others go where they say. */
    struct sf_vrf *only;
    enum sf_origin origin;
    bool replace; /* the routes that rank with `origin`. With no file, that flushes `only`. */
    unsigned spread;

    const char *const *names; /* of the files; they are copied. "-" is stdin. */
    unsigned count;
    int fd; /* -1; or else the one file, which stays the caller's, and its name is only a label */

    struct sf_draft_saver *saver; /* or NULL */
    bool *unchanged;              /* if not NULL, is told whether the tables were so already */
};

struct sf_job *sf_load_start(const struct sf_load_plan *plan, struct sf_error *error);

#endif
