/* The steps of sf_input_open, for readers that bring a source of their own. */
#ifndef SF_CONTROL_INPUT_OPEN_H
#define SF_CONTROL_INPUT_OPEN_H

#include "control/input/source.h"

/* Decompresses the source if need be. Owns it, and closes it even on failure. */
struct sf_input *sf_input_from_source(struct sf_byte_source source, const char *name,
                                      struct sf_error *error);

/* read(2), carrying on after a signal. */
ssize_t sf_read_some(int fd, void *out, size_t size, struct sf_error *error);

/* Opens a file to read, "-" being stdin, and points `name` at what messages should call it. */
int sf_open_to_read(const char *path, const char **name, struct sf_error *error);

#endif
