/* The lines of a text file, as UTF-8, however the file was saved. Bytes of an older code page,
 * which nothing in a file identifies, pass unchanged.
 *
 * Threads: one at a time for each input. Cost: linear time, fixed memory. */
#ifndef SF_CONTROL_INPUT_LINES_H
#define SF_CONTROL_INPUT_LINES_H

#include "control/input/input.h"

#define SF_MAX_LINE 65536 /* bytes, without the line's end */

/* Calls `visit` for each line that is not blank or a comment, trimmed; it may write to the line.
 * If it fails, reading stops and its error gets "FILE:LINE: " in front. */
bool sf_lines_read(struct sf_input *input,
                   bool (*visit)(void *context, char *line, struct sf_error *error), void *context,
                   struct sf_error *error);

/* The same lines, for a reader that keeps state between them. */
struct sf_lines {
    struct sf_input *input;
    unsigned long number; /* of the last line read, or of the one that failed */
    bool after_return;
    char text[SF_MAX_LINE + 1];
};

bool sf_lines_start(struct sf_lines *lines, struct sf_input *input, struct sf_error *error);

/* Returns 1 with a line in `text`, its indentation kept; 0 at the end; or -1. The caller adds the
 * place to the error. */
int sf_lines_next(struct sf_lines *lines, struct sf_error *error);

/* The same for the very next line, even if it is blank or a comment. */
int sf_lines_next_raw(struct sf_lines *lines, struct sf_error *error);

/* The same, but adds a space and the next line, whatever it holds, to `text`. */
int sf_lines_extend(struct sf_lines *lines, struct sf_error *error);

#endif
