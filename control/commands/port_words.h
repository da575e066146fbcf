/* The arguments of `port add` and `port set`, read without looking at the router. */
#ifndef SF_CONTROL_COMMANDS_PORT_WORDS_H
#define SF_CONTROL_COMMANDS_PORT_WORDS_H

#include "control/commands/request.h"
#include "control/router/port_request.h"

/* Of `port add`. Fills in all of `port`. */
bool sf_parse_port(const struct sf_request *request, struct sf_port_request *port,
                   struct sf_error *error);

/* Of `port set`. Changes `port`, which starts as a copy of what the port has. */
bool sf_parse_port_changes(const struct sf_request *request, struct sf_port_request *port,
                           struct sf_error *error);

#endif
