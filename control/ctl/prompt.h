/* The interactive prompt, with history and completion. */
#ifndef SF_CONTROL_CTL_PROMPT_H
#define SF_CONTROL_CTL_PROMPT_H

#include "control/ctl/connection.h"

/* Returns at `quit` or end of input, or false when the daemon is lost. */
bool sf_prompt_run(struct sf_connection *connection, struct sf_error *error);

#endif
