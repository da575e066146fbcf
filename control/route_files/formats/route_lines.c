/* Route lines, as people write them and as `ip route` prints them; the same as rows of a sheet; and
 * `bgpdump -m`. One file may mix them. */
#include "control/route_files/address.h"
#include "control/route_files/formats/bgp.h"
#include "control/route_files/formats/formats.h"
#include "control/route_files/formats/linux.h"
#include "control/route_files/formats/sheet.h"

#define MAX_HEADING_LINES 20
#define MAX_ROW_BREAKS 64
#define TOO_LONG_TO_TYPE 100 /* lines */

struct listing {
    struct sf_reader *reader;
    struct sf_bgp_choice bgp;
    struct sf_linux_dump dump;

    /* A line that is not a route passes as a title only if a header follows it. */
    bool past_heading, has_header;
    unsigned heading_lines;
    unsigned long title_line; /* 0 if none is waiting for its header */
    struct sf_error title_error;
    struct sf_sheet sheet;

    /* The last route waits here, in case "nexthop" lines follow. */
    unsigned long route_line; /* 0 if none is waiting */
    enum sf_change change;
    bool from_linux;
    unsigned word_count;
    size_t text_size;
    char *words[SF_MAX_ROUTE_WORDS];
    char numbers[SF_MAX_ROUTE_WORDS][SF_PLAIN_NUMBER_SIZE];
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
static int split_copy(struct listing *listing, struct sf_error *error)
{
    size_t size = strlen(listing->reader->line.text) + 1;
    if (size > sizeof(listing->text) - listing->text_size) {
        sf_error_set(error, "the route is too long: the limit is %d bytes", SF_MAX_LINE);
        return -1;
    }
    char *copy = memcpy(listing->text + listing->text_size, listing->reader->line.text, size);
    if (listing->sheet.separator)
        return sf_sheet_read_row(&listing->sheet, copy, listing->words, error);
    listing->text_size += size;
    return split_loosely(copy, listing->words + listing->word_count,
                         SF_MAX_ROUTE_WORDS - listing->word_count, error);
}

static bool add_words(struct listing *listing, struct sf_error *error)
{
    unsigned long first_line = listing->reader->lines.number;
    int count = split_copy(listing, error);
    while (count == SF_ROW_GOES_ON && listing->reader->lines.number - first_line < MAX_ROW_BREAKS &&
           sf_lines_extend(&listing->reader->lines, error) > 0)
        count = split_copy(listing, error);
    if (count < 0) {
        listing->reader->lines.number = first_line;
        return false;
    }
    for (unsigned i = listing->word_count; count > 0; count--, i = ++listing->word_count)
        listing->words[i] = sf_plain_number(listing->words[i], listing->numbers[i]);
    return true;
}

static bool is_as_linux_prints(char *const *word, char *const *last)
{
    bool has_kind = !sf_looks_like_address(*word) && !sf_word_is(*word, "default");
    return has_kind || last - word >= 2;
}

/* Parses `[route] [add | replace | del] ROUTE`, where ROUTE may start with l3fwd's R. */
static bool parse_words(struct listing *listing, struct sf_error *error)
{
    char **word = listing->words, **last = word + listing->word_count - 1;
    bool has_verb = false;
    listing->change = SF_SET;
    if (**word < '0' || **word > '9') {
        word += word < last && sf_word_is(*word, "route");
        if (sf_word_in(*word, "del delete"))
            listing->change = SF_WITHDRAW;
        has_verb = listing->change == SF_WITHDRAW || sf_word_in(*word, "add replace");
        word += has_verb;
    }
    if (listing->reader->sink->reading.withdraw && !has_verb)
        return sf_fail(error, "a change starts with add, replace or del, not \"%.40s\"", *word);
    if (!listing->reader->sink->reading.withdraw && listing->change == SF_WITHDRAW)
        return sf_fail(error, "a table holds no deletions; give changes to --updates");

    if (word <= last && (**word | 0x20) == 'r' && sf_looks_like_address(*word + 1))
        ++*word;

    /* In a dump, a line that Linux would not have printed was added by hand. */
    listing->from_linux = listing->reader->format == &sf_ip_route_format && !has_verb &&
                          !listing->sheet.separator && is_as_linux_prints(word, last);
    if (listing->from_linux)
        return sf_linux_parse(listing->reader, listing->words, &listing->word_count);
    return sf_route_parse(word, (unsigned)(last + 1 - word), &listing->reader->route, error);
}

static bool flush_route(struct listing *listing, struct sf_error *error)
{
    unsigned long line = listing->route_line;
    listing->route_line = 0;
    unsigned count = listing->word_count;
    listing->word_count = 0;
    listing->text_size = 0;
    if (line && listing->from_linux)
        return sf_linux_put(listing->reader, &listing->dump, listing->words, count, line);
    return !line || sf_sink_put(listing->reader->sink, listing->change, &listing->reader->route,
                                line, error);
}

static bool fail_here(const struct listing *listing, struct sf_error *error)
{
    return sf_sink_fail_at(listing->reader->sink, listing->reader->lines.number, error);
}

static bool fail_at_title(const struct listing *listing, struct sf_error *error)
{
    sf_error_set(error,
                 "%s (if this line is a title or header, start it with #; if a router printed it, "
                 "this is a format that we do not read)",
                 listing->title_error.message);
    return sf_sink_fail_at(listing->reader->sink, listing->title_line, error);
}

static bool end_heading(struct listing *listing, struct sf_error *error)
{
    if (listing->title_line)
        return fail_at_title(listing, error);
    if (!listing->past_heading && listing->sheet.unknown[0])
        sf_warn("%s: ignoring columns: %s", listing->reader->sink->name, listing->sheet.unknown);
    listing->past_heading = true;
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
static bool read_heading(struct listing *listing, struct sf_error *error)
{
    struct sf_sheet sheet;
    int header = sf_sheet_read_header(listing->reader->line.text,
                                      listing->reader->sink->reading.without_vrfs, &sheet, error);
    if (listing->past_heading) { /* files that were joined repeat their header */
        bool repeat = header > 0 && listing->has_header &&
                      memcmp(&sheet, &listing->sheet, sizeof(sheet)) == 0;
        return repeat || fail_here(listing, error);
    }
    if (header < 0)
        return fail_here(listing, error);

    /* Under a true header, only a route may come. One name alone may have been a title. */
    bool title = listing->sheet.count <= 1 && could_be_title(listing->reader->line.text);
    if ((!header && !title) || ++listing->heading_lines > MAX_HEADING_LINES)
        return listing->title_line ? fail_at_title(listing, error) : fail_here(listing, error);
    if (header) {
        listing->sheet = sheet;
        listing->has_header = true;
        listing->reader->verbatim = sheet.separator && sheet.separator != ' ';
        listing->title_line = 0;
    } else if (!listing->title_line) {
        listing->title_line = listing->reader->lines.number;
        listing->title_error = *error;
    }
    return true;
}

/* A bad route of a table that is left out waits like a good one, to take its "nexthop" lines. */
static bool is_forgiven(const struct listing *listing)
{
    return listing->from_linux && !sf_sink_takes(listing->reader->sink, listing->reader->table);
}

static bool read_line(struct sf_reader *reader, void *state)
{
    struct listing *listing = state;
    struct sf_error *error = reader->error;
    listing->reader = reader;
    char *line = reader->line.text + strspn(reader->line.text, " \t");
    bool continues = (*line | 0x20) == 'n' && strncasecmp(line, "nexthop", 7) == 0;
    if (continues && listing->route_line && !listing->sheet.separator)
        return (add_words(listing, error) && parse_words(listing, error)) || is_forgiven(listing) ||
               fail_here(listing, error);

    if (!flush_route(listing, error))
        return false;
    memcpy(reader->table, reader->asked_table, sizeof(reader->table));
    if (sf_is_bgpdump_line(line))
        return end_heading(listing, error) &&
               sf_bgpdump_read(&listing->bgp, line, reader->lines.number, reader->sink, error);
    if (!sf_bgp_flush(&listing->bgp, reader->sink, error))
        return false;

    if (!listing->past_heading && strncasecmp(line, "sep=", 4) == 0 && strlen(line) <= 5)
        return true; /* a hint for Excel */
    listing->from_linux = false;
    if (!add_words(listing, error) ||
        (listing->word_count > 0 && !parse_words(listing, error) && !is_forgiven(listing)))
        return !reader->table[0] && read_heading(listing, error);
    if (listing->word_count == 0)
        return true;
    listing->route_line = reader->lines.number;
    return end_heading(listing, error);
}

static bool finish(struct sf_reader *reader, void *state)
{
    struct listing *listing = state;
    listing->reader = reader;
    return end_heading(listing, reader->error) && flush_route(listing, reader->error) &&
           sf_bgp_flush(&listing->bgp, reader->sink, reader->error);
}

static bool takes_destination(struct sf_line *line)
{
    while (sf_word_in(*line->word, "route add replace unicast blackhole unreachable prohibit local "
                                   "broadcast anycast multicast throw") ||
           (*line->word[1] && (sf_line_takes(line, "vrf") || sf_line_takes(line, "table"))))
        line->word++;
    const char *word = sf_line_take(line);
    return sf_word_is(word, "default") || sf_looks_like_address(word + ((*word | 0x20) == 'r'));
}

static enum sf_likeness recognise(struct sf_line line, bool suspected)
{
    (void)suspected;
    struct sf_sheet sheet;
    struct sf_error unclear;
    if (*line.text == '!') /* a configuration's comment */
        return SF_UNLIKE;
    bool is_setting = sf_word_is(line.word[0], "default") && sf_word_is(line.word[1], "interface");
    return (takes_destination(&line) && !is_setting) || sf_is_bgpdump_line(line.text) ||
                   sf_sheet_read_header(line.text, false, &sheet, &unclear) > 0
               ? SF_SURELY
               : SF_UNLIKE;
}

/* Linux says of some route of every table what people seldom write. If that route comes too late to
 * be seen, there is still the blank that iproute2 leaves at the end of a line. */
static enum sf_likeness recognise_ip_route(struct sf_line line, bool suspected)
{
    (void)suspected;
    if (line.typed) {
        sf_line_takes(&line, "sudo");
        return sf_line_takes(&line, "ip") ? SF_SURELY : SF_UNLIKE;
    }
    if (sf_word_in(*line.word, "route add replace") || !takes_destination(&line))
        return SF_UNLIKE;
    if (line.number >= TOO_LONG_TO_TYPE && line.text[strlen(line.text) - 1] == ' ' &&
        sf_line_has(&line, "dev"))
        return SF_SURELY;
    while (!sf_line_ended(&line))
        if (sf_word_in(sf_line_take(&line), "proto scope pref nhid linkdown"))
            return SF_SURELY;
    return SF_UNLIKE;
}

const struct sf_format sf_ip_route_format = {recognise_ip_route, .read_line = read_line,
                                             .finish = finish, .state_size = sizeof(struct listing),
                                             .unsplit = true};

const struct sf_format sf_route_lines_format = {recognise, .read_line = read_line, .finish = finish,
                                                .state_size = sizeof(struct listing),
                                                .unsplit = true};
