/* A client's end of a streamed reply. */
#ifndef SF_CONTROL_CTL_STREAM_H
#define SF_CONTROL_CTL_STREAM_H

#include "control/ctl/connection.h"

/* Sends the command's line, and prints the items as they come until the stream ends or is
 * interrupted. Its start and the count of lost items go to stderr. False if the daemon is lost. */
bool sf_print_stream(struct sf_connection *connection, const struct sf_command *command,
                     const char *line, struct sf_error *error);

#endif
