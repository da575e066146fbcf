/* BGP table dumps, the one format that is not text. */
#ifndef SF_CONTROL_ROUTE_FILES_FORMATS_MRT_H
#define SF_CONTROL_ROUTE_FILES_FORMATS_MRT_H

#include "control/route_files/sink.h"

bool sf_looks_like_mrt(const uint8_t *bytes, size_t size);

/* An error has the file and place in front. */
bool sf_read_mrt(struct sf_input *input, struct sf_sink *sink, struct sf_error *error);

#endif
