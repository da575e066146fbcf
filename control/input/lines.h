/* The lines of a text file, as UTF-8, however the file was saved. */
#ifndef SF_LINES_H
#define SF_LINES_H

#include "control/input/input.h"

/* Calls `visit` for each line that is not blank or a comment, trimmed; it may write to the line.
 * If it fails, reading stops and its error gets "FILE:LINE: " in front. */
bool sf_lines_read(struct sf_input *input,
                   bool (*visit)(void *context, char *line, struct sf_error *error), void *context,
                   struct sf_error *error);

#endif
