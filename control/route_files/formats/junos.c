/* Junos's `show route`. A mark before the protocol shows the active route, and '>' the next hop
 * that it uses; the others carry traffic only under a policy that the listing does not show.
 *
 *     inet.0: 9 destinations, 12 routes (9 active, 0 holddown, 0 hidden)
 *     203.0.113.0/24     *[OSPF/10] 00:51:25, metric 30
 *                           to 192.0.2.7 via ge-0/0/0.0
 *                         > to 198.51.100.7 via ge-0/0/1.0
 */
#include "control/route_files/formats/formats.h"
#include "control/route_files/formats/junos_static.h"

struct junos {
    struct sf_prefix prefix;
    bool has_prefix, has_active;
};

static bool is_heading(const struct sf_line *line)
{
    return sf_word_is(line->word[2], "destinations") && strchr(line->word[0], ':');
}

/* "*[BGP/170]" */
static bool is_protocol(const char *word)
{
    word += *word && strchr("*+-@#", *word);
    return *word == '[' && strchr(word, '/') && !sf_is_digit(word[1]);
}

static enum sf_likeness recognise(struct sf_line line, bool suspected)
{
    (void)suspected;
    return is_heading(&line) || (sf_looks_like_address(line.word[0]) && is_protocol(line.word[1]))
               ? SF_SURELY
               : SF_UNLIKE;
}

/* An instance's unicast tables are NAME.inet.0 and NAME.inet6.0. Others keep their whole names. */
static bool read_heading(struct sf_reader *reader)
{
    char name[2 * SF_TABLE_NAME_SIZE];
    snprintf(name, sizeof(name), ".%s", *reader->line.word);
    char *suffix = strcasestr(name, ".inet.0:") ?: strcasestr(name, ".inet6.0:");
    *(suffix ?: strchrnul(name, ':')) = '\0';
    return sf_reader_enter(reader, name + (*name == '.'));
}

static bool read_path(struct sf_reader *reader)
{
    struct sf_line *line = &reader->line;
    const char *gateway = sf_line_takes(line, "to") ? sf_line_take(line) : NULL;
    if (!sf_line_takes(line, "via"))
        return sf_reader_refuse_word(reader, *line->word);
    const char *port = sf_line_take(line);
    return sf_line_ended(line)
               ? sf_route_add_named_path(&reader->route, gateway, port, NULL, reader->error)
               : sf_route_unsupported(*line->word, reader->error);
}

static bool read_detail(struct sf_reader *reader)
{
    struct sf_line *line = &reader->line;
    const char *word = sf_line_take(line);
    if (sf_word_is(word, ">"))
        return read_path(reader);
    if (sf_word_in(word, "local receive multirecv"))
        return sf_route_set_kind(&reader->route, SF_ROUTE_LOCAL, reader->error);
    if (sf_word_is(word, "discard"))
        return sf_route_set_kind(&reader->route, SF_ROUTE_BLACKHOLE, reader->error);
    if (sf_word_is(word, "reject"))
        return sf_route_set_kind(&reader->route, SF_ROUTE_UNREACHABLE, reader->error);
    if (sf_word_is(word, "to") && sf_line_takes(line, "table"))
        return sf_junos_set_next_table(&reader->route, *line->word, reader->error);
    return sf_word_in(word, "to via as validation-state:") ||
           sf_reader_refuse_line(reader, "Junos's `show route`");
}

static bool end_prefix(struct sf_reader *reader, void *state)
{
    struct junos *junos = state;
    reader->sink->unused += junos->has_prefix && !junos->has_active;
    *junos = (struct junos){0};
    return sf_reader_flush(reader);
}

static bool read_line(struct sf_reader *reader, void *state)
{
    struct junos *junos = state;
    struct sf_line *line = &reader->line;
    if (is_heading(line))
        return end_prefix(reader, junos) && read_heading(reader);
    if (sf_word_is(line->word[1], "=") || sf_word_in(*line->word, "limit/threshold: restart"))
        return true;

    if (sf_is_digit(**line->word) || sf_looks_like_address(*line->word)) {
        if (!end_prefix(reader, junos) || !sf_reader_take_network(reader, &junos->prefix))
            return false;
        junos->has_prefix = true;
    }
    if (sf_line_ended(line))
        return true;
    if (!junos->has_prefix)
        return sf_reader_refuse_line(reader, "Junos's `show route`");
    if (is_protocol(*line->word)) {
        bool active = strchr("*+@#", **line->word) && !junos->has_active;
        junos->has_active |= active;
        return active ? sf_reader_begin(reader, &junos->prefix) : sf_reader_flush(reader);
    }
    return !reader->route_line || read_detail(reader);
}

const struct sf_format sf_junos_format = {recognise, .read_line = read_line, .finish = end_prefix,
                                          .state_size = sizeof(struct junos)};
