/* The running router: starts its parts in order, and drives the control thread's loop. */
#ifndef SF_CONTROL_DAEMON_DAEMON_H
#define SF_CONTROL_DAEMON_DAEMON_H

#include "control/base/error.h"
#include "control/daemon/options.h"

/* Returns after SIGINT or SIGTERM, or false if it could not start. Where another router is to take
 * over the twins, it execs or exits instead. */
bool sf_daemon_run(const struct sf_daemon_options *options, struct sf_error *error);

#endif
