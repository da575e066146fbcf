#include "control/route_files/route_file.h"

#include "control/route_files/formats/mrt.h"
#include "control/route_files/text_file.h"

#define SAMPLE_SIZE 256

static bool read_any(struct sf_input *input, struct sf_sink *sink, struct sf_error *error)
{
    const uint8_t *bytes;
    ssize_t held = sf_input_peek(input, SAMPLE_SIZE, &bytes, error);
    if (held < 0)
        return sf_fail_at(error, "%s", sink->name);
    if (!sf_looks_like_mrt(bytes, (size_t)held))
        return sf_read_text_file(input, sink, error);
    if (sink->reading.withdraw)
        return sf_fail(error,
                       "%s: changes are read as text; convert this MRT file with: bgpdump -m",
                       sink->name);
    return sf_read_mrt(input, sink, error);
}

bool sf_route_file_read_tables(struct sf_input *input, const struct sf_route_reading *reading,
                               struct sf_error *error)
{
    struct sf_sink sink = {.name = sf_input_name(input), .reading = *reading};
    return sf_sink_finish(&sink, read_any(input, &sink, error), error);
}

bool sf_route_file_read(struct sf_input *input, unsigned spread, sf_route_visitor *visit,
                        void *context, struct sf_error *error)
{
    struct sf_route_reading reading = {spread, visit, .context = context};
    return sf_route_file_read_tables(input, &reading, error);
}
