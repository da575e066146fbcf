/* Before a restart: has the installed program run `check` on this router's options and files, so
 * that a program or a file that cannot start is found while the old router still forwards.
 *
 * Threads: the control thread. The program runs from a work queue, at the lowest priority. */
#ifndef SF_CONTROL_DAEMON_PREFLIGHT_H
#define SF_CONTROL_DAEMON_PREFLIGHT_H

#include "control/daemon/options.h"
#include "control/router/router.h"

/* A job that fails on any error that `check` finds, except one about a port that lacks a device
 * already. `program` and `options` are borrowed for good. */
struct sf_job *sf_preflight_start(const struct sf_router *router, const char *program,
                                  const struct sf_daemon_options *options, struct sf_error *error);

#endif
