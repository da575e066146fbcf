/* What the router asks of Linux, and what may fail, so that an event would not do. control/host
 * stands above the router and fills this in. Offline it stays zeros, and nothing is asked. */
#ifndef SF_CONTROL_ROUTER_HOST_H
#define SF_CONTROL_ROUTER_HOST_H

#include <stdint.h>

#include "control/jobs/job.h"

struct sf_vrf;

/* A TAP interface. The host keeps more after this. */
struct sf_twin {
    int fd;                    /* where frames for Linux are written */
    struct sf_interface *port; /* NULL until a port takes it */
};

struct sf_host {
    struct sf_twins *twins;
    /* A job that makes the interface, still down, and leaves it in `made`. */
    struct sf_job *(*make_twin)(struct sf_twins *twins, const char *name, const struct sf_vrf *vrf,
                                struct sf_twin **made, struct sf_error *error);
    void (*delete_twin)(struct sf_twins *twins, struct sf_twin *twin);
    /* A job that readies Linux for twins to move into the VRF. */
    struct sf_job *(*prepare_vrf)(struct sf_twins *twins, const struct sf_vrf *vrf,
                                  struct sf_error *error);
    /* After a port has changed its VRF, but not its twin. */
    void (*join_vrf)(struct sf_twins *twins, const struct sf_interface *port);

    struct sf_follower *follower;
    /* Starts to copy the routes of the VRF's kernel table, if it has one. */
    bool (*follow_table)(struct sf_follower *follower, struct sf_vrf *vrf, struct sf_error *error);

    struct sf_daemon *daemon;
    /* A job that tries the installed program. Once it is done, the process is about to run that. */
    struct sf_job *(*restart)(struct sf_daemon *daemon, struct sf_error *error);

    /* Linux is changed on another thread, in order. A reply waits for its command's changes. */
    uint64_t changes_begun, changes_done;
};

#endif
