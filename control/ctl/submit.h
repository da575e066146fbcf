/* From a line that the user typed to the daemon, with the file that it names. */
#ifndef SF_CONTROL_CTL_SUBMIT_H
#define SF_CONTROL_CTL_SUBMIT_H

#include "control/ctl/connection.h"

enum sf_submission {
    SF_SUBMITTED,
    SF_NOT_SUBMITTED, /* the line or its file is at fault; the connection is still good */
    SF_DISCONNECTED,
};

/* `stdin_is_free` says whether the file may be "-". */
enum sf_submission sf_submit(struct sf_connection *connection, const char *line, bool stdin_is_free,
                             struct sf_error *error);

#endif
