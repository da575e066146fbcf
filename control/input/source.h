/* Where an input's bytes come from: a file, or a decoder stacked on another input. */
#ifndef SF_CONTROL_INPUT_SOURCE_H
#define SF_CONTROL_INPUT_SOURCE_H

#include "control/input/input.h"

struct sf_byte_source {
    /* Returns up to `size` bytes, 0 at the end, or -1. `below` is NULL unless stacked. */
    ssize_t (*read)(void *state, struct sf_input *below, uint8_t *out, size_t size,
                    struct sf_error *error);
    void (*close)(void *state); /* may be NULL */
    void *state;
};

/* These two own the source, and close it even if they fail. */
struct sf_input *sf_input_create(struct sf_byte_source source, const char *name,
                                 struct sf_error *error);
bool sf_input_stack(struct sf_input *input, struct sf_byte_source decoder, struct sf_error *error);

/* Returns 1 if `magic` comes next ('?' is any byte), 0 if not, or -1. It waits for no byte that
 * cannot change the answer, so a terminal or a pipe is served a line at a time. */
int sf_input_starts_with(struct sf_input *input, const char *magic, size_t size,
                         struct sf_error *error);

#endif
