/* Route files that are text. */
#ifndef SF_CONTROL_ROUTE_FILES_TEXT_FILE_H
#define SF_CONTROL_ROUTE_FILES_TEXT_FILE_H

#include "control/route_files/sink.h"

/* Finds the format, and reads the file as that. An error has the file and line in front. */
bool sf_read_text_file(struct sf_input *input, struct sf_sink *sink, struct sf_error *error);

#endif
