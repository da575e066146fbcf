/* An object of `ip -j route`, which is turned back into the words of a route line. */
#include "control/route_files/formats/json.h"

enum {
    KIND,
    DESTINATION,
    FIRST_KEYWORD
};

struct route_words {
    struct sf_scanner *scanner;
    char *text, *text_end; /* free room */
    unsigned count;
    char *words[SF_MAX_ROUTE_WORDS];
};

static void add_word(struct route_words *route, char *word)
{
    if (route->count < SF_MAX_ROUTE_WORDS)
        route->words[route->count++] = word;
    else
        sf_scan_fail(route->scanner, "the route has too many next hops");
}

/* The values of an object are shorter than it is, so they fit where a line would. */
static char *take_value(struct route_words *route)
{
    char *value =
        sf_scan_text(route->scanner, route->text, (size_t)(route->text_end - route->text));
    route->text += route->scanner->failed ? 0 : strlen(value) + 1;
    return value;
}

/* {"family": "inet6", "host": ADDRESS} */
static void add_via(struct route_words *route)
{
    char *family = NULL, *host = "";
    struct sf_token key;
    for (sf_scan_open(route->scanner, '{'); sf_scan_member(route->scanner, &key);) {
        if (sf_token_is(key, "family"))
            family = take_value(route);
        else if (sf_token_is(key, "host"))
            host = take_value(route);
        else
            sf_scan_skip(route->scanner);
    }
    add_word(route, "via");
    if (family)
        add_word(route, family);
    add_word(route, host);
}

static void add_member(struct route_words *route, struct sf_token key)
{
    static char *const keywords[][2] = {
        {"dev", "dev"},     {"gateway", "via"}, {"weight", "weight"}, {"metric", "metric"},
        {"prefsrc", "src"}, {"pref", "pref"},   {"scope", "scope"},   {"table", "table"},
        {"from", "from"},   {"src", "from"},    {"tos", "tos"},
    };
    for (size_t i = 0; i < sizeof(keywords) / sizeof(keywords[0]); i++) {
        if (*key.text == *keywords[i][0] && sf_token_is(key, keywords[i][0])) {
            add_word(route, keywords[i][1]);
            add_word(route, take_value(route));
            return;
        }
    }
    if (sf_token_is(key, "via")) {
        add_via(route);
        return;
    }
    if (sf_token_is(key, "encap"))
        add_word(route, "encap");
    sf_scan_skip(route->scanner);
}

static void add_next_hops(struct route_words *route)
{
    struct sf_scanner *scanner = route->scanner;
    struct sf_token key;
    for (sf_scan_open(scanner, '['); sf_scan_element(scanner);) {
        add_word(route, "nexthop");
        for (sf_scan_open(scanner, '{'); sf_scan_member(scanner, &key);)
            add_member(route, key);
    }
}

bool sf_read_ip_json(struct sf_reader *reader, struct sf_scanner *scanner,
                     struct sf_linux_dump *dump)
{
    struct route_words route;
    route.scanner = scanner;
    route.text = reader->buffer.text;
    route.text_end = route.text + sizeof(reader->buffer.text);
    route.words[KIND] = "unicast";
    route.words[DESTINATION] = NULL;
    route.count = FIRST_KEYWORD;

    unsigned long line = scanner->line;
    struct sf_token key;
    for (sf_scan_open(scanner, '{'); sf_scan_member(scanner, &key);) {
        if (sf_token_is(key, "dst") && route.words[DESTINATION])
            sf_scan_fail(scanner, "bad JSON: \"dst\" is given twice");
        else if (sf_token_is(key, "dst"))
            route.words[DESTINATION] = take_value(&route);
        else if (sf_token_is(key, "type"))
            route.words[KIND] = take_value(&route);
        else if (sf_token_is(key, "nexthops"))
            add_next_hops(&route);
        else
            add_member(&route, key);
    }
    if (!route.words[DESTINATION])
        sf_scan_fail(scanner, "the object has no \"dst\"; is this from ip -j route?");
    if (scanner->failed)
        return false;

    sf_reader_enter(reader, reader->asked_table);
    if (sf_linux_parse(reader, route.words, &route.count))
        return sf_linux_put(reader, dump, route.words, route.count, line);
    return !sf_sink_takes(reader->sink, reader->table) ||
           sf_sink_fail_at(reader->sink, line, reader->error);
}
