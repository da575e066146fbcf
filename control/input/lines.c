#include "control/input/lines.h"

#include <stdlib.h>
#include <string.h>

#include "control/input/encoding.h"

static_assert(SF_MAX_LINE < SF_INPUT_WINDOW, "a line and its end must fit the window");

bool sf_lines_start(struct sf_lines *lines, struct sf_input *input, struct sf_error *error)
{
    lines->input = input;
    lines->number = 0;
    lines->after_return = false;
    return sf_input_decode_text(input, error) || sf_fail_at(error, "%s", sf_input_name(input));
}

/* A line ends at LF, CR or CRLF. The LF of a pair is dropped here, when the next line is wanted. */
static bool skip_line_feed(struct sf_lines *lines, struct sf_error *error)
{
    const uint8_t *bytes;
    ssize_t held = sf_input_peek(lines->input, 1, &bytes, error);
    if (held > 0 && bytes[0] == '\n')
        sf_input_skip(lines->input, 1);
    return held >= 0;
}

/* Reads a line into `text`, from offset `at`. */
static int read_line(struct sf_lines *lines, size_t at, struct sf_error *error)
{
    lines->number++;
    if (lines->after_return && !skip_line_feed(lines, error))
        return -1;

    const uint8_t *bytes;
    size_t length = 0;
    bool plain = true, terminated = false;
    while (!terminated && length <= SF_MAX_LINE) {
        ssize_t held = sf_input_peek(lines->input, length + 1, &bytes, error);
        if (held <= 0)
            return (int)held;
        if ((size_t)held == length)
            break;
        for (; length < (size_t)held; length++) {
            uint8_t byte = bytes[length];
            if (byte >= ' ' && byte < 0x80)
                continue;
            terminated = byte == '\n' || byte == '\r';
            if (terminated)
                break;
            plain &= byte == '\t';
        }
    }
    if (!plain && memchr(bytes, '\0', length)) {
        sf_error_set(error, "this is not text: it holds a NUL byte");
        return -1;
    }
    if (at + length > SF_MAX_LINE) {
        sf_error_set(error, "the line is too long: the limit is %d bytes", SF_MAX_LINE);
        return -1;
    }

    memcpy(lines->text + at, bytes, length);
    lines->text[at + length] = '\0';
    lines->after_return = terminated && bytes[length] == '\r';
    sf_input_skip(lines->input, length + terminated);
    if (!plain)
        sf_plain_spaces(lines->text + at);
    return 1;
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static char *skip_blanks(char *text)
{
    while (is_blank(*text))
        text++;
    return text;
}

int sf_lines_next(struct sf_lines *lines, struct sf_error *error)
{
    int status;
    while ((status = read_line(lines, 0, error)) > 0) {
        char *start = skip_blanks(lines->text);
        if (*start == '\0' || *start == '#')
            continue;
        char *end = start + strlen(start);
        while (is_blank(end[-1]))
            end--;
        *end = '\0';
        break;
    }
    return status;
}

int sf_lines_next_raw(struct sf_lines *lines, struct sf_error *error)
{
    return read_line(lines, 0, error);
}

int sf_lines_extend(struct sf_lines *lines, struct sf_error *error)
{
    size_t length = strlen(lines->text);
    int status = read_line(lines, length + 1, error);
    if (status > 0)
        lines->text[length] = ' ';
    return status;
}

bool sf_lines_read(struct sf_input *input,
                   bool (*visit)(void *context, char *line, struct sf_error *error), void *context,
                   struct sf_error *error)
{
    struct sf_lines *lines = malloc(sizeof(*lines));
    if (!lines)
        return sf_fail_memory(error);

    int status = -1;
    if (sf_lines_start(lines, input, error)) {
        do
            status = sf_lines_next(lines, error);
        while (status > 0 && visit(context, skip_blanks(lines->text), error));
        if (status != 0)
            sf_error_locate(error, "%s:%lu", sf_input_name(input), lines->number);
    }
    free(lines);
    return status == 0;
}
