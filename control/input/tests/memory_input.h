/* An input that reads from memory, in pieces as small as a pipe might give. */
#ifndef SF_CONTROL_INPUT_TESTS_MEMORY_INPUT_H
#define SF_CONTROL_INPUT_TESTS_MEMORY_INPUT_H

#include <string.h>
#include <sys/param.h>

#include "control/input/open.h"

struct memory {
    const void *data;
    size_t size;
    size_t piece;
    size_t done;
};

static inline ssize_t memory_read(void *state, struct sf_input *below, uint8_t *out, size_t size,
                                  struct sf_error *error)
{
    (void)below;
    (void)error;
    struct memory *memory = state;
    size = MIN(size, memory->piece);
    size = MIN(size, memory->size - memory->done);
    memcpy(out, (const uint8_t *)memory->data + memory->done, size);
    memory->done += size;
    return (ssize_t)size;
}

/* Errors call it "in". */
static inline struct sf_input *memory_input(struct memory *memory, struct sf_error *error)
{
    return sf_input_from_source((struct sf_byte_source){memory_read, NULL, memory}, "in", error);
}

#endif
