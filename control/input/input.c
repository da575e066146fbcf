/* The window over a source. Files are opened in open.c. */
#include "control/input/input.h"

#include <stdlib.h>
#include <string.h>

#include "control/input/source.h"

/* The window slides once it is half its size in, so a source always has that much room. */
#define BUFFER_SIZE ((size_t)2 * SF_INPUT_WINDOW)

struct sf_input {
    struct sf_byte_source source;
    struct sf_input *below;
    char *name;
    uint8_t *buffer;
    size_t start, end;
    bool ended;
};

struct sf_input *sf_input_create(struct sf_byte_source source, const char *name,
                                 struct sf_error *error)
{
    struct sf_input *input = malloc(sizeof(*input));
    if (input) {
        *input = (struct sf_input){source, .name = strdup(name), .buffer = malloc(BUFFER_SIZE)};
        if (input->name && input->buffer)
            return input;
        sf_input_close(input);
    } else if (source.close) {
        source.close(source.state);
    }
    sf_error_set(error, "out of memory");
    return NULL;
}

void sf_input_close(struct sf_input *input)
{
    while (input) {
        struct sf_input *below = input->below;
        if (input->source.close)
            input->source.close(input->source.state);
        free(input->buffer);
        free(input->name);
        free(input);
        input = below;
    }
}

bool sf_input_stack(struct sf_input *input, struct sf_byte_source decoder, struct sf_error *error)
{
    struct sf_input *other = sf_input_create(decoder, input->name, error);
    if (!other)
        return false;

    /* Swap the two, so that the caller's pointer leads to the top of the stack. */
    struct sf_input top = *other;
    *other = *input;
    *input = top;
    input->below = other;
    return true;
}

ssize_t sf_input_peek(struct sf_input *input, size_t wanted, const uint8_t **bytes,
                      struct sf_error *error)
{
    while (input->end - input->start < wanted && !input->ended) {
        if (input->start >= SF_INPUT_WINDOW / 2) {
            input->end -= input->start;
            memmove(input->buffer, input->buffer + input->start, input->end);
            input->start = 0;
        }
        ssize_t got =
            input->source.read(input->source.state, input->below, input->buffer + input->end,
                               BUFFER_SIZE - input->end, error);
        if (got < 0)
            return -1;
        input->end += (size_t)got;
        input->ended = got == 0;
    }
    *bytes = input->buffer + input->start;
    return (ssize_t)(input->end - input->start);
}

void sf_input_skip(struct sf_input *input, size_t size)
{
    input->start += size;
}

int sf_input_starts_with(struct sf_input *input, const char *magic, size_t size,
                         struct sf_error *error)
{
    for (size_t i = 0; i < size; i++) {
        const uint8_t *bytes;
        ssize_t held = sf_input_peek(input, i + 1, &bytes, error);
        if (held < 0)
            return -1;
        if ((size_t)held <= i || (magic[i] != '?' && bytes[i] != (uint8_t)magic[i]))
            return 0;
    }
    return 1;
}

const char *sf_input_name(const struct sf_input *input)
{
    return input->name;
}
