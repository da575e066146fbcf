/* Route files that are text. */
#ifndef SF_TEXT_FILE_H
#define SF_TEXT_FILE_H

#include "control/routes/sink.h"

/* Finds the format, and reads the file as that. An error has the file and line in front. */
bool sf_read_text_file(struct sf_input *input, struct sf_sink *sink, struct sf_error *error);

#endif
