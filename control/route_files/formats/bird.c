/* BIRD's `show route`, with or without `all`. '*' marks the primary route of a prefix, as does '!'
 * if the kernel refused it. BIRD 1 has the one path of a route where later ones say "unicast".
 *
 *     203.0.113.0/24  unicast [peer1 09:59:49.949] * (100) [AS64501i]
 *             via 192.0.2.7 on ens1 weight 2
 *             BGP.as_path: 64501
 *                     unicast [peer2 09:59:50.084] (100) [AS64501i]
 */
#include "control/route_files/address.h"
#include "control/route_files/formats/formats.h"

struct bird {
    struct sf_prefix prefix;
    bool has_prefix, has_primary;
    bool in_attributes; /* whose values may go on for more lines */
};

/* Moves past "[PROTOCOL SINCE]" and what comes before it. False if there is none. */
static bool skip_origin(struct sf_line *line)
{
    while (!sf_line_ended(line) && **line->word != '[')
        line->word++;
    while (!sf_line_ended(line))
        if (strchr(sf_line_take(line), ']'))
            return true;
    return false;
}

static bool is_greeting(const struct sf_line *line)
{
    return sf_word_is(line->word[0], "bird") && sf_word_is(line->word[2], "ready.");
}

static bool is_heading(const struct sf_line *line)
{
    return sf_word_is(line->word[0], "table") && strchr(line->word[1], ':') && !*line->word[2];
}

static enum sf_likeness recognise(struct sf_line line, bool suspected)
{
    (void)suspected;
    if (is_greeting(&line))
        return SF_SURELY;
    if (is_heading(&line))
        return SF_PERHAPS;
    if (!sf_looks_like_address(line.word[0]) ||
        !sf_word_in(line.word[1], "unicast blackhole unreachable prohibited multipath via dev") ||
        !skip_origin(&line))
        return SF_UNLIKE;
    line.word += sf_word_in(*line.word, "* !");
    line.word += sf_word_in(*line.word, "i ia e1 e2"); /* OSPF's kinds of route */
    return **line.word == '(' && sf_is_digit(line.word[0][1]) ? SF_SURELY : SF_UNLIKE;
}

/* via GATEWAY on PORT, or dev PORT; then flags. */
static bool read_path(struct sf_reader *reader)
{
    struct sf_line *line = &reader->line;
    const char *gateway = sf_line_takes(line, "via") ? sf_line_take(line) : NULL, *weight = NULL;
    if (!sf_line_takes(line, gateway ? "on" : "dev"))
        return sf_reader_refuse_word(reader, *line->word);
    const char *port = sf_line_take(line);
    while (!sf_line_ended(line) && **line->word != '[') {
        if (sf_line_takes(line, "weight"))
            weight = sf_line_take(line);
        else if (sf_line_takes(line, "mpls"))
            return sf_route_unsupported("mpls", reader->error);
        else if (!sf_line_takes(line, "onlink"))
            return sf_reader_refuse_word(reader, *line->word);
    }
    return sf_route_add_named_path(&reader->route, gateway, port, weight, reader->error);
}

static bool read_route(struct sf_reader *reader, struct bird *bird)
{
    struct sf_line *line = &reader->line, rest = *line;
    bird->in_attributes = false;
    if (!sf_reader_flush(reader))
        return false;
    if (!bird->has_prefix || !skip_origin(&rest) || sf_line_ended(&rest))
        return sf_reader_refuse_line(reader, "BIRD's `show route`");
    if (**rest.word != '*' && **rest.word != '!')
        return true;
    bird->has_primary = true;
    if (!sf_reader_begin(reader, &bird->prefix))
        return false;

    if (sf_line_takes(line, "unicast") || sf_line_takes(line, "multipath"))
        return true;
    if (sf_line_takes(line, "blackhole"))
        reader->route.kind = SF_ROUTE_BLACKHOLE;
    else if (sf_line_takes(line, "unreachable"))
        reader->route.kind = SF_ROUTE_UNREACHABLE;
    else if (sf_line_takes(line, "prohibited"))
        reader->route.kind = SF_ROUTE_PROHIBIT;
    return reader->route.kind != SF_ROUTE_UNICAST || read_path(reader);
}

static bool end_prefix(struct sf_reader *reader, void *state)
{
    struct bird *bird = state;
    reader->sink->unused += bird->has_prefix && !bird->has_primary;
    *bird = (struct bird){0};
    return sf_reader_flush(reader);
}

static bool read_heading(struct sf_reader *reader)
{
    char name[2 * SF_TABLE_NAME_SIZE];
    const char *word = reader->line.word[1];
    snprintf(name, sizeof(name), "%.*s", (int)strcspn(word, ":"), word);
    return sf_reader_enter(reader, sf_word_in(name, "master4 master6") ? "" : name);
}

/* "BGP.origin: IGP". Most lines of `show route all` are such, so they are not split. */
static bool is_attribute(const char *text)
{
    const char *colon = strchr(text, ':');
    return colon && (colon[1] == ' ' || colon[1] == '\t' || !colon[1]) && !sf_is_digit(*text) &&
           strncasecmp(text, "table", 5) != 0;
}

static bool read_line(struct sf_reader *reader, void *state)
{
    struct bird *bird = state;
    struct sf_line *line = &reader->line;
    if (is_attribute(line->text)) {
        bird->in_attributes = true;
        return true;
    }
    sf_line_split(line, &reader->buffer);

    const char *first = *line->word;
    if (sf_word_is(first, "via") || sf_word_is(first, "dev")) {
        if (strchr(line->text, '['))
            return read_route(reader, bird);
        return !reader->route_line || read_path(reader);
    }
    if (strchr(first, '/') && sf_looks_like_address(first)) {
        if (!end_prefix(reader, bird) || !sf_reader_take_network(reader, &bird->prefix))
            return false;
        bird->has_prefix = true;
        return read_route(reader, bird);
    }
    if (sf_word_in(first, "unicast blackhole unreachable prohibited multipath"))
        return read_route(reader, bird);
    if (is_heading(line))
        return end_prefix(reader, bird) && read_heading(reader);

    bool is_count = sf_word_is(line->word[1], "of") && sf_word_is(line->word[3], "routes");
    bool is_more = bird->in_attributes && (sf_is_digit(*first) || strchr("({[.", *first));
    return is_greeting(line) || is_count || is_more || sf_line_ended(line) ||
           sf_line_takes_phrase(line, "access restricted") ||
           sf_reader_refuse_line(reader, "BIRD's `show route`");
}

const struct sf_format sf_bird_format = {recognise, .read_line = read_line, .finish = end_prefix,
                                         .state_size = sizeof(struct bird), .unsplit = true};
