/* A file's bytes, decompressed if its content says that it is compressed. */
#ifndef SF_INPUT_H
#define SF_INPUT_H

#include "control/base/error.h"

struct sf_input;

/* "-" is stdin. */
struct sf_input *sf_input_open(const char *path, struct sf_error *error);

/* Reads `fd` from its present offset and leaves it open. `name` is for messages. */
struct sf_input *sf_input_from_fd(int fd, const char *name, struct sf_error *error);

void sf_input_close(struct sf_input *input);

#endif
