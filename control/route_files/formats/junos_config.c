/* Junos's configuration as `set` lines. Each line says one thing of a static route, so the lines of
 * one route are gathered before it is collected.
 *
 *     set interfaces ge-0/0/0 unit 0 family inet address 192.0.2.1/24
 *     set routing-options static route 203.0.113.0/24 next-hop 192.0.2.7
 *     set routing-options static route 203.0.113.0/24 qualified-next-hop 192.0.2.9 preference 20
 */
#include "control/route_files/address.h"
#include "control/route_files/formats/formats.h"

#define DEFAULT_PREFERENCE 5
#define NAME_SIZE 64

struct hop {
    char name[NAME_SIZE]; /* a gateway or a port */
    char port[NAME_SIZE]; /* of a gateway, if it is given */
    uint64_t preference;
    bool has_preference;
};

/* The route that the last lines were about. */
struct statement {
    unsigned long line;    /* 0 if there is none */
    struct sf_route route; /* without paths */
    bool inactive;
    unsigned hop_count;
    struct hop hops[SF_MAX_PATHS];
};

static enum sf_likeness recognise(struct sf_line line, bool suspected)
{
    (void)suspected;
    static const char tops[] = "version system groups interfaces protocols routing-options "
                               "routing-instances policy-options";
    if (sf_word_is(line.word[1], "{") && sf_word_in(line.word[0], tops))
        return SF_SURELY;
    return sf_line_takes(&line, "set") && sf_word_in(*line.word, tops) ? SF_SURELY : SF_UNLIKE;
}

static bool collect(struct sf_reader *reader, const struct statement *statement)
{
    struct sf_route route = statement->route;
    if (statement->inactive) {
        reader->sink->unused++;
        route.kind = SF_ROUTE_UNICAST;
        route.has_metric = false;
        return sf_collection_change(reader->collection, SF_DELETE_PATHS, &route, 0, reader->error);
    }
    if (route.kind == SF_ROUTE_UNICAST && route.has_metric && statement->hop_count == 0)
        return sf_fail(reader->error, "a route's preference must stand beside its next hops");
    if (route.kind != SF_ROUTE_UNICAST &&
        !sf_collection_change(reader->collection, SF_JOIN, &route, statement->line, reader->error))
        return false;

    route.kind = SF_ROUTE_UNICAST;
    for (const struct hop *hop = statement->hops; hop < statement->hops + statement->hop_count;
         hop++) {
        const char *gateway = sf_looks_like_address(hop->name) ? hop->name : NULL;
        const char *port = !gateway ? hop->name : *hop->port ? hop->port : NULL;
        route.metric = hop->has_preference ? (uint32_t)hop->preference : statement->route.metric;
        route.path_count = 0;
        if (!sf_route_add_named_path(&route, gateway, port, NULL, reader->error) ||
            !sf_collection_change(reader->collection, SF_JOIN, &route, statement->line,
                                  reader->error))
            return false;
    }
    return true;
}

static bool end_statement(struct sf_reader *reader, void *state)
{
    struct statement *statement = state;
    unsigned long line = statement->line;
    bool ended =
        !line || !sf_sink_takes(reader->sink, statement->route.table) || collect(reader, statement);
    statement->line = statement->hop_count = 0;
    statement->inactive = false;
    return ended || sf_sink_fail_at(reader->sink, line, reader->error);
}

static struct hop *take_hop(struct sf_reader *reader, struct statement *statement)
{
    const char *name = sf_line_take(&reader->line);
    for (unsigned i = 0; i < statement->hop_count; i++)
        if (strcmp(statement->hops[i].name, name) == 0)
            return &statement->hops[i];
    if (statement->hop_count == SF_MAX_PATHS) {
        sf_error_set(reader->error, "a route has at most %d next hops", SF_MAX_PATHS);
        return NULL;
    }
    struct hop *hop = &statement->hops[statement->hop_count++];
    *hop = (struct hop){0};
    snprintf(hop->name, sizeof(hop->name), "%s", name);
    return hop;
}

/* One, or several in brackets. */
static bool read_hops(struct sf_reader *reader, struct statement *statement)
{
    struct sf_line *line = &reader->line;
    bool is_list = strcmp(*line->word, "[") == 0;
    line->word += is_list;
    do {
        if (!take_hop(reader, statement))
            return false;
    } while (is_list && !sf_line_ended(line) && strcmp(*line->word, "]") != 0);
    return !is_list || *sf_line_take(line) || sf_reader_refuse_word(reader, "");
}

static bool take_preference(struct sf_reader *reader, uint64_t *preference)
{
    return sf_parse_number(sf_line_take(&reader->line), "the preference", 0, UINT32_MAX, preference,
                           reader->error);
}

static bool read_qualified_hop(struct sf_reader *reader, struct statement *statement)
{
    struct sf_line *line = &reader->line;
    struct hop *hop = take_hop(reader, statement);
    while (hop && !sf_line_ended(line) && !sf_word_is(*line->word, "bfd-liveness-detection")) {
        if (sf_line_takes(line, "interface"))
            snprintf(hop->port, sizeof(hop->port), "%s", sf_line_take(line));
        else if (sf_line_takes(line, "tag"))
            sf_line_take(line);
        else if (!sf_line_takes(line, "preference"))
            return sf_reader_refuse_word(reader, *line->word);
        else if (!(hop->has_preference = take_preference(reader, &hop->preference)))
            return false;
    }
    return hop != NULL;
}

static bool read_attributes(struct sf_reader *reader, struct statement *statement)
{
    struct sf_line *line = &reader->line;
    struct sf_route *route = &statement->route;
    for (const char *word; *(word = sf_line_take(line));) {
        uint64_t preference;
        if (sf_word_is(word, "next-hop")) {
            if (!read_hops(reader, statement))
                return false;
        } else if (sf_word_is(word, "qualified-next-hop")) {
            return read_qualified_hop(reader, statement);
        } else if (sf_word_is(word, "preference")) {
            if (!take_preference(reader, &preference))
                return false;
            route->metric = (uint32_t)preference;
            route->has_metric = true;
        } else if (sf_word_in(word, "discard reject receive")) {
            route->kind = sf_word_is(word, "discard")  ? SF_ROUTE_BLACKHOLE
                          : sf_word_is(word, "reject") ? SF_ROUTE_UNREACHABLE
                                                       : SF_ROUTE_LOCAL;
        } else if (sf_word_is(word, "no-install")) {
            statement->inactive = true;
        } else if (sf_word_in(word, "metric metric2 tag tag2 color color2")) {
            sf_line_take(line);
        } else if (sf_word_in(word, "community as-path description bfd-liveness-detection")) {
            return true;
        } else if (!sf_word_in(word, "resolve no-resolve retain no-retain readvertise "
                                     "no-readvertise install active passive")) {
            return sf_reader_refuse_word(reader, word);
        }
    }
    return true;
}

static bool read_static(struct sf_reader *reader, struct statement *statement, bool sets)
{
    struct sf_line *line = &reader->line;
    struct sf_route *route = &statement->route;
    struct sf_prefix prefix = {.address.family = SF_IPV4};
    if (!sf_line_takes(line, "default") && !sf_line_takes(line, "0/0") &&
        !sf_parse_prefix(sf_line_take(line), &prefix, reader->error))
        return false;
    if (!statement->line || memcmp(&prefix, &route->prefix, sizeof(prefix)) != 0 ||
        strcmp(route->table, reader->table) != 0 || statement->inactive) {
        if (!end_statement(reader, statement))
            return false;
        sf_route_start(route);
        route->prefix = prefix;
        route->metric = DEFAULT_PREFERENCE;
        memcpy(route->table, reader->table, sizeof(route->table));
        statement->line = line->number;
    }
    if (sets)
        return read_attributes(reader, statement);
    statement->inactive = true;
    return sf_line_ended(line) || sf_fail(reader->error, "only a whole route can be taken back");
}

/* NAME [unit NUMBER] [disable | family FAMILY address ADDRESS] */
static bool read_interface(struct sf_reader *reader, bool sets)
{
    struct sf_line *line = &reader->line;
    struct sf_interfaces *interfaces = &reader->collection->interfaces;
    char name[NAME_SIZE];
    const char *device = sf_line_take(line);
    bool is_unit = sf_line_takes(line, "unit");
    snprintf(name, sizeof(name), "%s%s%s", device, is_unit ? "." : "",
             is_unit ? sf_line_take(line) : "");
    if (sf_line_takes(line, "disable") || (!sets && sf_line_ended(line)))
        return sf_interfaces_set_down(
            interfaces, name, sets || !sf_word_is(line->word[-1], "disable"), reader->error);
    if (!sf_line_takes_phrase(line, "family inet address") &&
        !sf_line_takes_phrase(line, "family inet6 address"))
        return true;
    if (!sets)
        return sf_fail(reader->error, "only a whole interface or unit can be taken back");
    struct sf_prefix address;
    return sf_parse_port_address(sf_line_take(line), &address, reader->error) &&
           sf_interfaces_add_address(interfaces, name, &address, line->number, reader->error);
}

static bool read_line(struct sf_reader *reader, void *state)
{
    struct sf_line *line = &reader->line;
    sf_reader_enter(reader, "");
    if (sf_line_has(line, "{"))
        return sf_fail(reader->error, "save this with: show configuration | display set");
    bool sets = sf_line_takes(line, "set");
    if (!sets && !sf_line_takes(line, "deactivate") && !sf_line_takes(line, "delete")) {
        reader->passed_over = true;
        return true;
    }

    while (sf_line_takes(line, "routing-instances") || sf_line_takes(line, "logical-systems"))
        if (!sf_reader_enter(reader, sf_line_take(line)))
            return false;
    if (reader->table[0] && sets && sf_line_takes(line, "interface"))
        return sf_interfaces_set_table(&reader->collection->interfaces, *line->word, reader->table,
                                       reader->error);
    if (!reader->table[0] && sf_line_takes(line, "interfaces"))
        return read_interface(reader, sets);

    bool in_options = sf_line_takes(line, "routing-options");
    if (in_options && sf_line_takes(line, "rib")) {
        const char *rib = sf_line_take(line);
        if (!strcasestr(rib, "inet.0") && !strcasestr(rib, "inet6.0") &&
            !sf_reader_enter(reader, rib))
            return false;
    }
    if (in_options && sf_line_takes_phrase(line, "static route"))
        return read_static(reader, state, sets);
    /* Groups, defaults, or all static routes taken back at once. */
    bool bears_on_routes =
        in_options ? sf_line_takes(line, "static") && (!sets || sf_line_has(line, "preference"))
                   : sf_line_has(line, "routing-options") && sf_line_has(line, "static");
    return !bears_on_routes ||
           sf_fail(reader->error, "it is unclear which routes this line bears on; save the "
                                  "configuration with `| display inheritance | display set`");
}

const struct sf_format sf_junos_config_format = {recognise,
                                                 .read_line = read_line,
                                                 .finish = end_statement,
                                                 .state_size = sizeof(struct statement),
                                                 .of_commands = true,
                                                 .collects = true};
