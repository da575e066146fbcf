/* Giving a daemon's router its first configuration.
 *
 * Threads: the control thread. */
#ifndef SF_CONTROL_MGMT_BOOT_H
#define SF_CONTROL_MGMT_BOOT_H

#include "control/mgmt/datastore.h"

/* A job that also fills in the store, and readies its saved state for changes. */
struct sf_job *sf_boot_start(struct sf_datastore *store, struct sf_error *error);

#endif
