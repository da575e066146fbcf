/* A file of JSON values. Several may follow each other, as from `ip -j route; ip -j -6 route`,
 * with prompts between them; and routes may stand outside an array, as from `jq '.[]'`. */
#include "control/route_files/formats/json.h"

#include <ctype.h>

#include "control/route_files/formats/formats.h"

/* Prompts start with brackets too: "[me@host ~]$", "{master:0}". */
static bool starts_value(const char *text, const char *end)
{
    if (text == end || (*text != '[' && *text != '{'))
        return false;
    char first = *text++;
    while (text < end && isspace((unsigned char)*text))
        text++;
    return text == end ||
           (first == '[' ? *text == '{' || *text == ']' : !isalpha((unsigned char)*text));
}

static enum sf_likeness recognise(struct sf_line line, bool suspected)
{
    (void)suspected;
    return starts_value(line.text, line.text + strlen(line.text)) ? SF_SURELY : SF_UNLIKE;
}

static bool skip_terminal_line(struct sf_reader *reader, struct sf_scanner *scanner)
{
    if (sf_lines_next_raw(&reader->lines, reader->error) < 0)
        return false;
    if (sf_reader_look(reader, scanner->line))
        return sf_fail(reader->error, "bad JSON: expected a route's object");
    scanner->line += !reader->lines.after_return; /* else its LF is still to come */
    reader->lines.after_return = false;
    scanner->start = scanner->next = scanner->end = "";
    return true;
}

/* FRR's object starts with a list or an object, and iproute2's with a word. */
static bool is_from_frr(struct sf_scanner ahead)
{
    struct sf_token key;
    sf_scan_open(&ahead, '{');
    if (!sf_scan_member(&ahead, &key))
        return !ahead.failed;
    char first = sf_scan_look(&ahead);
    return (first == '[' || first == '{') && !sf_token_is(key, "flags") &&
           !sf_token_is(key, "nexthops") && !sf_token_is(key, "via");
}

static bool read_file(struct sf_reader *reader)
{
    struct sf_scanner scanner = {reader->lines.input, reader->error, .line = 1};
    scanner.start = scanner.next = scanner.end = "";
    struct sf_linux_dump dump = {0};
    bool in_array = false, read = true;
    for (char next; read && (next = sf_scan_slide(&scanner));) {
        if (!in_array && !starts_value(scanner.next, scanner.end)) {
            read = skip_terminal_line(reader, &scanner);
        } else if (next == '{') {
            read = !in_array && is_from_frr(scanner) ? sf_read_frr_json(reader, &scanner)
                                                     : sf_read_ip_json(reader, &scanner, &dump);
        } else if (!in_array || next == ',' || next == ']') {
            in_array = next != ']';
            scanner.next++;
        } else {
            read = sf_fail(reader->error, "bad JSON: expected a route's object");
        }
    }
    if (read && in_array)
        sf_scan_fail(&scanner, "the JSON is cut short");
    return (read && !scanner.failed) || sf_sink_fail_at(reader->sink, scanner.line, reader->error);
}

const struct sf_format sf_json_format = {recognise, .read_file = read_file};
