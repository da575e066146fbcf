/* Route files that are read a line at a time. */
#include <stdlib.h>

#include "control/routes/address.h"
#include "control/routes/bgp.h"
#include "control/routes/formats.h"
#include "control/routes/sheet.h"
#include "control/routes/words.h"

#define MAX_HEADING_LINES 20
#define MAX_ROW_BREAKS 64

struct reader {
    struct sf_lines *lines;
    struct sf_sink *sink;
    struct sf_bgp_choice bgp;

    /* A line that is not a route passes as a title only if a header follows it. */
    bool past_heading, has_header;
    unsigned heading_lines;
    unsigned long title_line; /* 0 if none is waiting for its header */
    struct sf_error title_error;
    struct sf_sheet sheet;

    /* The last route waits here, in case "nexthop" lines follow. */
    unsigned long route_line; /* 0 if none is waiting */
    enum sf_change change;
    struct sf_route route;
    unsigned word_count;
    size_t text_size;
    char *words[SF_MAX_ROUTE_WORDS];
    char text[SF_MAX_LINE + 1];
};

/* With no header to name columns, separators and quotes are only blanks. */
static int split_loosely(char *line, char **words, unsigned most, struct sf_error *error)
{
    line += strspn(line, " \t");
    if (line[0] == ';' && line[1] && !strchr(line + 1, ';')) {
        sf_error_set(error, "a comment starts with '#', not ';'");
        return -1;
    }
    for (char *mark = line; *(mark += strcspn(mark, ",;\"'#")) && *mark != '#'; *mark = ' ') {
        if (mark > line && mark[1] == '#' && mark[2] >= 'A' && mark[2] <= 'Z') {
            sf_error_set(error, "\"%.12s\" is a spreadsheet's error, not a value", mark + 1);
            return -1;
        }
    }
    return sf_split_words(line, words, most, error);
}

/* Splits a copy of the line, after the words that are already there. */
static int split_copy(struct reader *reader, struct sf_error *error)
{
    size_t size = strlen(reader->lines->text) + 1;
    if (size > sizeof(reader->text) - reader->text_size) {
        sf_error_set(error, "the route is too long: the limit is %d bytes", SF_MAX_LINE);
        return -1;
    }
    char *copy = memcpy(reader->text + reader->text_size, reader->lines->text, size);
    if (reader->sheet.separator)
        return sf_sheet_read_row(&reader->sheet, copy, reader->words, error);
    reader->text_size += size;
    return split_loosely(copy, reader->words + reader->word_count,
                         SF_MAX_ROUTE_WORDS - reader->word_count, error);
}

static bool add_words(struct reader *reader, struct sf_error *error)
{
    unsigned long first_line = reader->lines->number;
    int count = split_copy(reader, error);
    while (count == SF_ROW_GOES_ON && reader->lines->number - first_line < MAX_ROW_BREAKS &&
           sf_lines_extend(reader->lines, error) > 0)
        count = split_copy(reader, error);
    if (count < 0) {
        reader->lines->number = first_line;
        return false;
    }
    for (; count > 0; count--)
        sf_drop_zero_fraction(reader->words[reader->word_count++]);
    return true;
}

/* Parses `[route] [add | replace | del] ROUTE`, where ROUTE may start with l3fwd's R. */
static bool parse_words(struct reader *reader, struct sf_error *error)
{
    char **word = reader->words, **last = word + reader->word_count - 1;
    bool has_verb = false;
    reader->change = SF_SET;
    if (**word < '0' || **word > '9') {
        word += word < last && sf_word_is(*word, "route");
        if (sf_word_in(*word, "del delete"))
            reader->change = SF_WITHDRAW;
        has_verb = reader->change == SF_WITHDRAW || sf_word_in(*word, "add replace");
        word += has_verb;
    }
    if (reader->sink->withdraw && !has_verb)
        return sf_fail(error, "a change starts with add, replace or del, not \"%.40s\"", *word);
    if (!reader->sink->withdraw && reader->change == SF_WITHDRAW)
        return sf_fail(error, "a table holds no deletions; give changes to --updates");

    if (word <= last && (**word | 0x20) == 'r' && sf_looks_like_address(*word + 1))
        ++*word;
    return sf_route_parse(word, (unsigned)(last + 1 - word), &reader->route, error);
}

static bool flush_route(struct reader *reader, struct sf_error *error)
{
    unsigned long line = reader->route_line;
    reader->route_line = 0;
    reader->word_count = 0;
    reader->text_size = 0;
    return !line || sf_sink_put(reader->sink, reader->change, &reader->route, line, error);
}

static bool fail_here(const struct reader *reader, struct sf_error *error)
{
    return sf_sink_fail_at(reader->sink, reader->lines->number, error);
}

static bool fail_at_title(const struct reader *reader, struct sf_error *error)
{
    sf_error_set(error, "%s (if this line is a title or header, start it with #)",
                 reader->title_error.message);
    return sf_sink_fail_at(reader->sink, reader->title_line, error);
}

static bool end_heading(struct reader *reader, struct sf_error *error)
{
    if (reader->title_line)
        return fail_at_title(reader, error);
    if (!reader->past_heading && reader->sheet.unknown[0])
        sf_warn("%s: ignoring columns: %s", reader->sink->name, reader->sheet.unknown);
    reader->past_heading = true;
    return true;
}

static bool could_be_title(const char *line)
{
    char first[48] = "";
    sscanf(line + strspn(line, " \t\"',;"), "%47[0-9a-fA-F.:]", first);
    struct sf_address address;
    struct sf_error not_address;
    return !sf_parse_address(first, &address, &not_address);
}

/* The line failed as a route, with `error`. It may yet be a header, or a title above one. */
static bool read_heading(struct reader *reader, struct sf_error *error)
{
    struct sf_sheet sheet;
    int header = sf_sheet_read_header(reader->lines->text, &sheet, error);
    if (reader->past_heading) { /* files that were joined repeat their header */
        bool repeat =
            header > 0 && reader->has_header && memcmp(&sheet, &reader->sheet, sizeof(sheet)) == 0;
        return repeat || fail_here(reader, error);
    }
    if (header < 0)
        return fail_here(reader, error);

    /* Under a true header, only a route may come. One name alone may have been a title. */
    bool title = reader->sheet.count <= 1 && could_be_title(reader->lines->text);
    if ((!header && !title) || ++reader->heading_lines > MAX_HEADING_LINES)
        return reader->title_line ? fail_at_title(reader, error) : fail_here(reader, error);
    if (header) {
        reader->sheet = sheet;
        reader->has_header = true;
        reader->title_line = 0;
    } else if (!reader->title_line) {
        reader->title_line = reader->lines->number;
        reader->title_error = *error;
    }
    return true;
}

static bool read_line(struct reader *reader, struct sf_error *error)
{
    char *line = reader->lines->text + strspn(reader->lines->text, " \t");
    bool continues = (*line | 0x20) == 'n' && strncasecmp(line, "nexthop", 7) == 0;
    if (continues && reader->route_line && !reader->sheet.separator)
        return (add_words(reader, error) && parse_words(reader, error)) || fail_here(reader, error);

    if (!flush_route(reader, error))
        return false;
    if (sf_is_bgpdump_line(line))
        return end_heading(reader, error) &&
               sf_bgpdump_read(&reader->bgp, line, reader->lines->number, reader->sink, error);
    if (!sf_bgp_flush(&reader->bgp, reader->sink, error))
        return false;

    if (!reader->past_heading && strncasecmp(line, "sep=", 4) == 0 && strlen(line) <= 5)
        return true; /* a hint for Excel */
    if (!add_words(reader, error) || (reader->word_count > 0 && !parse_words(reader, error)))
        return read_heading(reader, error);
    if (reader->word_count == 0)
        return true;
    reader->route_line = reader->lines->number;
    return end_heading(reader, error);
}

static bool read_lines(struct reader *reader, struct sf_error *error)
{
    int status;
    bool has_text = false;
    while ((status = sf_lines_next(reader->lines, error)) > 0) {
        has_text = true;
        if (!read_line(reader, error))
            return false;
    }
    if (status < 0)
        return fail_here(reader, error);
    if (!end_heading(reader, error) || !flush_route(reader, error) ||
        !sf_bgp_flush(&reader->bgp, reader->sink, error))
        return false;
    return !has_text || reader->sink->count > 0 ||
           sf_fail(error, "%s: the file has text, but no route", reader->sink->name);
}

bool sf_read_route_lines(struct sf_lines *lines, struct sf_sink *sink, struct sf_error *error)
{
    struct reader *reader = calloc(1, sizeof(*reader));
    if (!reader)
        return sf_fail_memory(error);
    reader->lines = lines;
    reader->sink = sink;
    bool read = read_lines(reader, error);
    free(reader);
    return read;
}
