/* What the daemon knows of its configuration, beside the router itself.
 *
 * Threads: the control thread. */
#ifndef SF_CONTROL_MGMT_DATASTORE_H
#define SF_CONTROL_MGMT_DATASTORE_H

#include "control/state/compactor.h"

struct sf_datastore {
    struct sf_router *router;
    const char *path; /* of the daemon's file, or NULL */
    struct sf_directory directory;
    struct sf_compactor *state; /* NULL without --state */
    bool has_misfits;           /* the saved state has objects that the router lacks */

    /* Settled. A transaction has them while it runs. */
    struct sf_config applied;    /* the file, as it was last taken in */
    struct sf_config checkpoint; /* from before the last apply or reload; empty if there was none */

    unsigned long deadline_us;          /* for `config confirm`, or 0 */
    unsigned changes_under_way;         /* commands that have begun, and are not over */
    struct sf_transaction *transaction; /* there is one at a time, and no change begins beside it */
};

#endif
