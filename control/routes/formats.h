/* The readers behind sf_route_file_read. Each puts the file and place in front of its errors. */
#ifndef SF_FORMATS_H
#define SF_FORMATS_H

#include "control/input/lines.h"
#include "control/routes/sink.h"

/* Route lines, spreadsheets and `bgpdump -m`. */
bool sf_read_route_lines(struct sf_lines *lines, struct sf_sink *sink, struct sf_error *error);

/* `ip -j route`, already UTF-8. */
bool sf_looks_like_json(const uint8_t *bytes, size_t size);
bool sf_read_json_routes(struct sf_input *input, struct sf_sink *sink, struct sf_error *error);

/* BGP table dumps. */
bool sf_looks_like_mrt(const uint8_t *bytes, size_t size);
bool sf_read_mrt(struct sf_input *input, struct sf_sink *sink, struct sf_error *error);

#endif
