/* FRR's `show ip route` and `show ipv6 route`. '>' marks the selected route, and '*' each path that
 * is installed. The paths that a recursive one resolves to follow it.
 *
 *     B>  203.0.113.0/24 [20/0] via 10.0.0.9 (recursive), weight 1, 00:02:10
 *       *                         via 192.0.2.7, ens1, weight 1, 00:02:10
 */
#include <ctype.h>

#include "control/route_files/address.h"
#include "control/route_files/formats/formats.h"

struct marks {
    char code; /* 0 on a line that continues a route */
    bool selected, installed;
};

/* "B>*", "O[2]>*", "C *" or "*". Of a path's other marks, 't' and 'o' mean that it is in the
 * kernel; 'q', 'r' and 'b' that it is queued, rejected or a backup. */
static struct marks take_marks(struct sf_line *line)
{
    struct marks marks = {0};
    const char *text = *line->word;
    bool has_code = isalpha((unsigned char)text[0]) && (!text[1] || strchr(">=[*", text[1])) &&
                    (sf_looks_like_address(line->word[1]) ||
                     (strlen(line->word[1]) == 1 && sf_looks_like_address(line->word[2])));
    if (has_code) {
        marks.code = *text;
        marks.selected = strchr(text, '>');
        marks.installed = text[1] && strchr("*to", text[strlen(text) - 1]);
        text = *++line->word;
    }
    if (text[0] && !text[1] && strchr("*toqrb=", text[0])) {
        marks.installed = strchr("*to", text[0]);
        line->word++;
    }
    return marks;
}

static enum sf_likeness recognise(struct sf_line line, bool suspected)
{
    (void)suspected;
    bool sure = (sf_line_takes_phrase(&line, "codes: k") && sf_word_is(line.word[1], "kernel")) ||
                take_marks(&line).selected;
    return sure ? SF_SURELY : SF_UNLIKE;
}

static bool read_discard(struct sf_reader *reader)
{
    const struct sf_line *line = &reader->line;
    enum sf_route_kind kind = sf_line_has(line, "admin-prohibited)") ? SF_ROUTE_PROHIBIT
                              : sf_line_has(line, "unreachable)")    ? SF_ROUTE_UNREACHABLE
                                                                     : SF_ROUTE_BLACKHOLE;
    return sf_route_set_kind(&reader->route, kind, reader->error);
}

static bool read_path(struct sf_reader *reader)
{
    struct sf_line *line = &reader->line;
    const char *gateway = NULL, *port = NULL, *weight = NULL;
    if (sf_line_takes(line, "via"))
        gateway = sf_line_take(line);
    else if (sf_line_takes(line, "unreachable"))
        return read_discard(reader);
    else if (!sf_line_takes_phrase(line, "is directly connected"))
        return sf_reader_refuse_word(reader, *line->word);

    const char *word = *line->word;
    if (*word && *word != '(' && !sf_word_is(word, "weight") && !sf_looks_like_age(word))
        port = sf_line_take(line);
    while (*(word = sf_line_take(line))) {
        if (sf_word_is(word, "(recursive)"))
            return true;
        if (sf_word_is(word, "bh") || sf_word_is(word, "rej")) /* as Quagga and FRR 3 say it */
            return sf_route_set_kind(&reader->route,
                                     *word == 'b' ? SF_ROUTE_BLACKHOLE : SF_ROUTE_UNREACHABLE,
                                     reader->error);
        if (sf_word_is(word, "weight"))
            weight = sf_line_take(line);
        else if (sf_word_is(word, "seg6") || sf_word_is(word, "seg6local") ||
                 (sf_word_is(word, "label") && !sf_line_takes(line, "implicit-null")))
            return sf_route_unsupported(word, reader->error);
    }
    return reader->route.kind == SF_ROUTE_LOCAL ||
           (port && sf_word_is(port, "null0")
                ? read_discard(reader)
                : sf_route_add_named_path(&reader->route, gateway, port, weight, reader->error));
}

static bool finish(struct sf_reader *reader, void *state)
{
    (void)state;
    if (reader->route_line && reader->route.kind == SF_ROUTE_UNICAST && !reader->route.path_count) {
        reader->sink->unused += sf_sink_takes(reader->sink, reader->route.table);
        reader->route_line = 0;
    }
    return sf_reader_flush(reader);
}

static bool read_route(struct sf_reader *reader, struct marks marks)
{
    struct sf_line *line = &reader->line;
    struct sf_prefix prefix;
    if (!finish(reader, NULL) || !sf_reader_take_network(reader, &prefix))
        return false;
    if (!marks.selected)
        return true;
    if (sf_line_takes(line, "from"))
        return sf_route_unsupported("from", reader->error);
    if (!sf_reader_begin(reader, &prefix))
        return false;
    if (marks.code == 'L')
        reader->route.kind = SF_ROUTE_LOCAL;
    line->word += **line->word == '[';                                  /* distance and metric */
    line->word += **line->word == '(' && sf_is_digit(line->word[0][1]); /* next-hop group */
    return !marks.installed || read_path(reader);
}

/* [IPv4 unicast] VRF NAME [table NUMBER]: */
static bool read_heading(struct sf_reader *reader)
{
    struct sf_line *line = &reader->line;
    char vrf[2 * SF_TABLE_NAME_SIZE], table[16] = "254";
    snprintf(vrf, sizeof(vrf), "%s", sf_line_take(line));
    if (sf_line_takes(line, "table"))
        snprintf(table, sizeof(table), "%s", sf_line_take(line));
    vrf[strcspn(vrf, ":")] = table[strcspn(table, ":")] = '\0';
    return sf_reader_enter(reader, !sf_word_is(vrf, "default") ? vrf
                                   : strcmp(table, "254") != 0 ? table
                                                               : "");
}

static bool read_line(struct sf_reader *reader, void *state)
{
    (void)state;
    struct sf_line *line = &reader->line;
    struct marks marks = take_marks(line);
    if (marks.code)
        return read_route(reader, marks);
    if (sf_word_in(*line->word, "via is unreachable"))
        return !reader->route_line || !marks.installed || read_path(reader);
    if (sf_line_takes(line, "vrf") || sf_line_takes_phrase(line, "ipv4 unicast vrf") ||
        sf_line_takes_phrase(line, "ipv6 unicast vrf"))
        return finish(reader, NULL) && read_heading(reader);
    return sf_line_ended(line) || sf_line_is_legend(line) ||
           sf_reader_refuse_line(reader, "FRR's `show ip route`");
}

const struct sf_format sf_frr_format = {recognise, .read_line = read_line, .finish = finish};
