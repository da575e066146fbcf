/* What editors and spreadsheets do to plain text, undone. */
#ifndef SF_CONTROL_INPUT_ENCODING_H
#define SF_CONTROL_INPUT_ENCODING_H

#include "control/input/input.h"

/* Drops a byte-order mark, and has the input give UTF-8 if it holds UTF-16 or UTF-32. */
bool sf_input_decode_text(struct sf_input *input, struct sf_error *error);

/* Makes each kind of space a plain one and removes invisible marks, a terminal's codes and what it
 * rubbed out, in place. */
void sf_plain_spaces(char *text);

#endif
