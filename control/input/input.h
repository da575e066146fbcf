/* A file's bytes, decompressed if its content says that it is compressed.
 *
 * Threads: one at a time for each input. Cost: a fixed window, whatever the size of the file. */
#ifndef SF_CONTROL_INPUT_INPUT_H
#define SF_CONTROL_INPUT_INPUT_H

#include <stdint.h>
#include <sys/types.h>

#include "control/base/error.h"

#define SF_INPUT_WINDOW (1 << 17)

struct sf_input;

/* "-" is stdin. */
struct sf_input *sf_input_open(const char *path, struct sf_error *error);

/* Reads `fd` from its present offset and leaves it open. `name` is for messages. */
struct sf_input *sf_input_from_fd(int fd, const char *name, struct sf_error *error);

/* Points `bytes` at what comes next and returns how much is there: at least `wanted` (at most
 * SF_INPUT_WINDOW) unless the file ends first. On -1, the caller adds the place to the error. */
ssize_t sf_input_peek(struct sf_input *input, size_t wanted, const uint8_t **bytes,
                      struct sf_error *error);

/* Moves past bytes that the last peek showed. They stay readable until the next peek. */
void sf_input_skip(struct sf_input *input, size_t size);

const char *sf_input_name(const struct sf_input *input);
void sf_input_close(struct sf_input *input);

#endif
