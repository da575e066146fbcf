/* A line of a shell script, split into commands and words. */
#ifndef SF_CONTROL_ROUTE_FILES_FORMATS_SHELL_WORDS_H
#define SF_CONTROL_ROUTE_FILES_FORMATS_SHELL_WORDS_H

#include "control/input/lines.h"
#include "control/route_files/route.h"

struct sf_shell_command {
    bool needs_shell;         /* it has a variable, a substitution or an input of its own */
    bool next_is_conditional; /* "||" or a pipe follows */
    char *words[SF_MAX_ROUTE_WORDS + 1]; /* without quotes or redirected output, then NULL */
    char text[SF_MAX_LINE + 1];
};

/* Takes the command at `*rest`, which may be empty, and moves past the operator that ends it. */
bool sf_shell_take_command(char **rest, struct sf_shell_command *command, struct sf_error *error);

#endif
