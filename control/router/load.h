/* Loading route files, all or nothing, as a job. Its memory is that of a second table. */
#ifndef SF_LOAD_H
#define SF_LOAD_H

#include "control/router/vrf.h"

struct sf_load_plan {
    struct sf_vrf *vrf;
    enum sf_origin origin;
    bool replace; /* the routes that rank with `origin`. With no file, that is a flush. */
    unsigned spread;

    const char *const *names; /* of the files; they are copied. "-" is stdin. */
    unsigned count;
    int fd; /* -1; or else the one file, which stays the caller's, and its name is only a label */

    /* If set, is stepped with the finished table, which is published the moment that it is done. */
    enum sf_progress (*save)(void *saver, struct sf_rib *rib, struct sf_error *error);
    void *saver;
};

struct sf_job *sf_load_start(const struct sf_load_plan *plan, struct sf_error *error);

#endif
