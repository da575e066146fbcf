#include "control/routes/route_file.h"

#include <stdlib.h>

#include "control/routes/formats.h"

#define SAMPLE_SIZE 256

/* Returns 1 if the input's start passes the test, 0 if not, or -1. */
static int sample(struct sf_input *input, bool (*test)(const uint8_t *bytes, size_t size),
                  struct sf_error *error)
{
    const uint8_t *bytes;
    ssize_t held = sf_input_peek(input, SAMPLE_SIZE, &bytes, error);
    if (held >= 0)
        return test(bytes, (size_t)held);
    sf_error_locate(error, "%s", sf_input_name(input));
    return -1;
}

static bool read_text(struct sf_input *input, struct sf_lines *lines, struct sf_sink *sink,
                      struct sf_error *error)
{
    if (!sf_lines_start(lines, input, error))
        return false;
    int json = sink->withdraw ? 0 : sample(input, sf_looks_like_json, error);
    if (json < 0)
        return false;
    return json ? sf_read_json_routes(input, sink, error) : sf_read_route_lines(lines, sink, error);
}

static bool read_any(struct sf_input *input, struct sf_sink *sink, struct sf_error *error)
{
    int mrt = sample(input, sf_looks_like_mrt, error);
    if (mrt < 0)
        return false;
    if (mrt && sink->withdraw)
        return sf_fail(error,
                       "%s: changes are read as text; convert this MRT file with: bgpdump -m",
                       sink->name);
    if (mrt)
        return sf_read_mrt(input, sink, error);

    struct sf_lines *lines = malloc(sizeof(*lines));
    bool read = lines ? read_text(input, lines, sink, error) : sf_fail_memory(error);
    free(lines);
    return read;
}

bool sf_update_file_read(struct sf_input *input, unsigned spread, sf_route_visitor *set,
                         sf_route_visitor *withdraw, void *context, struct sf_error *error)
{
    struct sf_sink sink = {.name = sf_input_name(input),
                           .spread = spread,
                           .set = set,
                           .withdraw = withdraw,
                           .context = context};
    return sf_sink_finish(&sink, read_any(input, &sink, error), error);
}

bool sf_route_file_read(struct sf_input *input, unsigned spread, sf_route_visitor *visit,
                        void *context, struct sf_error *error)
{
    return sf_update_file_read(input, spread, visit, NULL, context, error);
}
