/* Commands on a router that has no devices. Anything unexpected aborts. */
#ifndef SF_CONTROL_COMMANDS_TESTS_OFFLINE_H
#define SF_CONTROL_COMMANDS_TESTS_OFFLINE_H

#include "control/commands/request.h"

/* Always the same router, set back to its configuration: the ports 0, 1 and p0, an address, a
 * neighbour and some routes. */
struct sf_router *configured_router(void);

/* `upload` is a descriptor or -1. */
bool run_command(struct sf_router *router, enum sf_origin origin, const char *command, int upload,
                 struct sf_error *error);

/* Those in the background. */
void finish_jobs(struct sf_router *router);

/* All that the router shows of itself, and what workers would find for some addresses. Free it. */
char *describe_router(struct sf_router *router);

#endif
