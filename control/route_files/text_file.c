#include "control/route_files/text_file.h"

#include <stdlib.h>
#include <sys/param.h>

#include "control/input/encoding.h"
#include "control/route_files/foreign.h"
#include "control/route_files/formats/formats.h"
#include "control/route_files/resolve.h"
#include "control/route_files/terminal.h"

#define SAMPLE_SIZE SF_MAX_LINE

/* Of two that are as sure of a line, the earlier has it. */
static const struct sf_format *const formats[] = {
    &sf_json_format,         &sf_frr_format,       &sf_bird_format,      &sf_cisco_nxos_format,
    &sf_cisco_ios_format,    &sf_cisco_cef_format, &sf_junos_format,     &sf_junos_config_format,
    &sf_cisco_config_format, &sf_shell_format,     &sf_net_tools_format, &sf_prefix_as_format,
    &sf_route_lines_format,
};

/* The format that is sure of the line, or NULL. The first that is less sure becomes the suspect. */
static const struct sf_format *claim(const struct sf_line *line, const struct sf_format **suspect)
{
    for (size_t i = 0; i < sizeof(formats) / sizeof(formats[0]); i++) {
        if (line->typed && !formats[i]->of_commands)
            continue;
        enum sf_likeness likeness = formats[i]->recognise(*line, formats[i] == *suspect);
        if (likeness == SF_SURELY)
            return formats[i];
        if (likeness == SF_PERHAPS && !*suspect)
            *suspect = formats[i];
    }
    return NULL;
}

/* Takes the next line of a sample, as sf_lines would give it. */
static char *next_line(char **rest)
{
    char *line = *rest, *end = line + strcspn(line, "\r\n");
    *rest = *end ? end + 1 + (end[0] == '\r' && end[1] == '\n') : NULL;
    *end = '\0';
    sf_plain_spaces(line);
    return line;
}

/* The first line that a format is sure of decides. Route lines are Linux's if any line shows it. */
static void choose_format(struct sf_reader *reader, char *sample)
{
    const struct sf_format *format = NULL, *suspect = NULL;
    bool prompted = false, from_linux = false;
    unsigned followers = 0; /* of the first route line */
    for (unsigned long number = 1; sample && (!format || format == &sf_route_lines_format);
         number++) {
        struct sf_line line = sf_terminal_line(next_line(&sample), number);
        if (sf_is_chatter(&line))
            continue;
        sf_line_split(&line, &reader->buffer);
        if (line.prompted && !prompted && !format && !suspect)
            reader->banner_lines = number - 1;
        prompted |= line.prompted;
        if (!format)
            format = claim(&line, &suspect);
        else if (++followers == 1 && sf_cisco_cef_format.recognise(line, true) == SF_SURELY)
            format = &sf_cisco_cef_format; /* which starts with a bare prefix, as route lines may */
        from_linux |= sf_ip_route_format.recognise(line, false) == SF_SURELY;
    }
    if (format == &sf_route_lines_format && from_linux)
        format = &sf_ip_route_format;
    if (!format && !suspect) /* so that its first line is refused, with the cause */
        reader->banner_lines = 0;
    reader->format = format ? format : suspect ? suspect : &sf_route_lines_format;
}

static bool find_format(struct sf_reader *reader)
{
    reader->format = &sf_route_lines_format;
    if (reader->sink->reading.withdraw)
        return true;
    const uint8_t *bytes;
    ssize_t held = sf_input_peek(reader->lines.input, SAMPLE_SIZE, &bytes, reader->error);
    if (held < 0)
        return sf_fail_at(reader->error, "%s", reader->sink->name);
    char *sample = reader->lines.text; /* which is free until the first line is read */
    *(char *)mempcpy(sample, bytes, MIN((size_t)held, SAMPLE_SIZE)) = '\0';
    reader->foreign_format = sf_foreign_format(sample);
    choose_format(reader, sample);
    return true;
}

/* What is skipped must not be routes, as when one file holds the output of unlike commands. */
static bool check_skipped(struct sf_reader *reader)
{
    const struct sf_format *suspect = NULL;
    sf_line_split(&reader->line, &reader->buffer);
    const struct sf_format *owner = reader->line.indent ? NULL : claim(&reader->line, &suspect);
    return !owner || owner == reader->format ||
           sf_fail(reader->error,
                   "\"%.60s\" is of another format than the rest; save it in a file of its own",
                   reader->line.text);
}

static bool read_line(struct sf_reader *reader, void *state)
{
    const struct sf_format *format = reader->format;
    struct sf_line *line = &reader->line;
    if (reader->verbatim)
        *line = (struct sf_line){.text = reader->lines.text, .number = reader->lines.number};
    else if (!sf_reader_look(reader, reader->lines.number))
        return !line->typed || check_skipped(reader);

    if (!format->unsplit)
        sf_line_split(line, &reader->buffer);
    reader->passed_over = false;
    if (format->read_line(reader, state))
        return !reader->passed_over || check_skipped(reader);
    /* The lines that continue a forgiven one must not join the route before it. */
    return !reader->sink->failed && !sf_sink_takes(reader->sink, reader->table) &&
           sf_reader_flush(reader);
}

static bool check_some_route(struct sf_reader *reader)
{
    const struct sf_sink *sink = reader->sink;
    return sink->count > 0 || sink->left_out[0] || sink->caveats.count[SF_UNSEEN_GATEWAY] > 0 ||
           sf_fail(reader->error, "%s: the file has text, but no route%s", sink->name,
                   sink->unused ? " that the router has installed" : "");
}

static bool read_lines(struct sf_reader *reader, void *state)
{
    struct sf_sink *sink = reader->sink;
    int status;
    bool has_text = false;
    while ((status = sf_lines_next(&reader->lines, reader->error)) > 0 && read_line(reader, state))
        has_text = true;
    if (status != 0 || (reader->format->finish && !reader->format->finish(reader, state)))
        return sf_sink_fail_at(sink, reader->lines.number, reader->error);
    if (!sf_reader_flush(reader) ||
        (reader->collection && !sf_resolve_collection(reader->collection, sink, reader->error)))
        return false;
    return !has_text || check_some_route(reader);
}

static bool read_as_found(struct sf_reader *reader)
{
    const struct sf_format *format = reader->format;
    if (format->read_file)
        return format->read_file(reader) && (!reader->sink->unused || check_some_route(reader));

    struct sf_collection collection = {0};
    reader->collection = format->collects ? &collection : NULL;
    void *state = calloc(1, MAX(format->state_size, 1));
    bool read = state ? read_lines(reader, state) : sf_fail_memory(reader->error);
    if (state && format->clear)
        format->clear(state);
    free(state);
    sf_collection_clear(&collection);
    reader->collection = NULL;
    return read;
}

bool sf_read_text_file(struct sf_input *input, struct sf_sink *sink, struct sf_error *error)
{
    struct sf_reader *reader = calloc(1, sizeof(*reader));
    if (!reader)
        return sf_fail_memory(error);
    reader->sink = sink;
    reader->error = error;
    bool read = sf_lines_start(&reader->lines, input, error) && find_format(reader) &&
                read_as_found(reader);
    if (!read && reader->foreign_format && sink->count == 0 && error->code == SF_INVALID)
        sf_error_set(error,
                     "%s: this is a format that we do not read: it seems to be %s. Give the routes "
                     "as a spreadsheet, or as lines such as: 192.0.2.0/24 via 198.51.100.1 dev p0",
                     sink->name, reader->foreign_format);
    free(reader);
    return read;
}
