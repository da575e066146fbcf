/* `route`, `route -n`, `route -6 -n` and `netstat -rn`. The flag '!' marks a route that rejects.
 *
 *     Destination     Gateway         Genmask         Flags Metric Ref    Use Iface
 *     10.9.0.0        -               255.255.0.0     !     0      -        0 -
 *     Destination                    Next Hop                   Flag Met Ref  Use If
 *     2001:db8:50::/44               fe80::1                    UG   20  1      0 ens1
 */
#include "control/route_files/address.h"
#include "control/route_files/formats/formats.h"
#include "control/route_files/formats/linux.h"

/* Where each column is. Only the first two are always there. */
struct columns {
    unsigned count, netmask, flags, metric, port;
};
enum {
    DESTINATION,
    GATEWAY
};

struct listing {
    struct columns columns;
    struct sf_linux_dump dump;
};

/* In other languages, `route -n` keeps these two names and the order of its columns. */
static bool is_translated_header(const struct sf_line *line)
{
    return sf_word_is(line->word[2], "genmask") && sf_word_is(line->word[5], "ref") &&
           !sf_word_is(line->word[1], "gateway") && *line->word[7] && !*line->word[8];
}

static bool read_header(struct sf_line line, struct columns *found)
{
    if (is_translated_header(&line)) {
        *found = (struct columns){.count = 8, .netmask = 2, .flags = 3, .metric = 4, .port = 7};
        return true;
    }
    if (!sf_line_takes_phrase(&line, "destination gateway") &&
        !sf_line_takes_phrase(&line, "destination next hop"))
        return false;
    struct columns columns = {.count = 2};
    for (; !sf_line_ended(&line); columns.count++) {
        const char *name = sf_line_take(&line);
        if (sf_word_is(name, "genmask"))
            columns.netmask = columns.count;
        else if (sf_word_in(name, "flags flag"))
            columns.flags = columns.count;
        else if (sf_word_in(name, "metric met"))
            columns.metric = columns.count;
        else if (sf_word_in(name, "iface if"))
            columns.port = columns.count;
        else if (!sf_word_in(name, "ref use mss window irtt"))
            return false;
    }
    *found = columns;
    return columns.flags && columns.port;
}

static enum sf_likeness recognise(struct sf_line line, bool suspected)
{
    (void)suspected;
    /* A sheet of the user's own may have empty cells, which would move the rest along. */
    bool is_whole = !strpbrk(line.text, ",;\t") || sf_line_has(&line, "ref");
    return read_header(line, &(struct columns){0}) && is_whole ? SF_SURELY : SF_UNLIKE;
}

/* Without -n, addresses are looked up, and their names are cut to the column's width. */
static bool is_name(const char *cell)
{
    return !strchr(cell, ':') && cell[strspn(cell, "0123456789./")];
}

static bool read_destination(struct sf_reader *reader, const struct columns *columns)
{
    const char *const *cell = reader->line.word, *text = cell[DESTINATION];
    struct sf_prefix *prefix = &reader->route.prefix;
    if (sf_word_is(text, "default"))
        text = columns->netmask ? "0.0.0.0/0" : "::/0";
    if (strcmp(text, "[::]/0") == 0)
        text = "::/0";
    if (sf_word_is(text, "link-local"))
        text = "169.254.0.0";
    if (is_name(text))
        return sf_fail(reader->error, "\"%.40s\" is a name; save the table with `route -n`", text);
    return sf_parse_port_address(text, prefix, reader->error) &&
           (!columns->netmask || sf_parse_length(cell[columns->netmask], prefix->address.family,
                                                 &prefix->length, reader->error)) &&
           sf_check_host_bits(prefix, reader->error);
}

static bool read_target(struct sf_reader *reader, const struct columns *columns)
{
    const char *const *cell = reader->line.word, *flags = cell[columns->flags];
    struct sf_route *route = &reader->route;
    if (strchr(flags, '!'))
        route->kind = SF_ROUTE_UNREACHABLE;
    else if (strcmp(cell[columns->port], "*") == 0)
        route->kind = SF_ROUTE_BLACKHOLE;
    else if (strchr(flags, 'n') && !strchr(flags, 'G')) /* "no next hop": IPv6's own addresses */
        route->kind = SF_ROUTE_LOCAL;
    bool on_link = sf_word_in(cell[GATEWAY], "* - [::]");
    if (route->kind == SF_ROUTE_UNICAST && !on_link && is_name(cell[GATEWAY]))
        on_link = sf_reader_caveat(reader, SF_NAMED_GATEWAY);
    return route->kind != SF_ROUTE_UNICAST ||
           sf_route_add_named_path(route, on_link ? NULL : cell[GATEWAY], cell[columns->port], NULL,
                                   reader->error);
}

static bool read_row(struct sf_reader *reader, struct listing *listing)
{
    const struct columns *columns = &listing->columns;
    const char *const *cell = reader->line.word;
    unsigned count = 0;
    while (*cell[count])
        count++;
    if (count != columns->count)
        return sf_fail(reader->error, "the row has %u cells, but the header names %u columns",
                       count, columns->count);

    const char *metric_text = columns->metric ? cell[columns->metric] : "0";
    if (sf_word_in(metric_text, "-1 4294967295") && strchr(cell[columns->flags], '!'))
        return true; /* how the kernel notes that a table has no default */
    uint64_t metric;
    sf_route_start(&reader->route);
    if (!read_destination(reader, columns) || !read_target(reader, columns) ||
        !sf_parse_number(metric_text, "the metric", 0, UINT32_MAX, &metric, reader->error))
        return false;
    reader->route.metric = (uint32_t)metric;
    reader->route.has_metric = columns->metric;
    return sf_linux_put(reader, &listing->dump, NULL, 0, reader->line.number);
}

static bool read_line(struct sf_reader *reader, void *state)
{
    struct listing *listing = state;
    struct sf_line *line = &reader->line;
    struct columns columns;
    if (sf_line_ended(line) || sf_word_is(*line->word, "kernel"))
        return true;
    if (read_header(*line, &columns)) {
        listing->columns = columns;
        return true;
    }
    return listing->columns.count == 0 || read_row(reader, listing); /* a title, or a row */
}

const struct sf_format sf_net_tools_format = {recognise, .read_line = read_line,
                                              .state_size = sizeof(struct listing)};
