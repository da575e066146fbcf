/* `ip -j route` prints one array, on one line however long. Its objects are parsed one at a time,
 * and each is turned back into the words of a route line. */
#include <jansson.h>
#include <sys/param.h>

#include "control/routes/formats.h"

#define END_OF_FILE 256

struct reader {
    struct sf_input *input;
    struct sf_error *error;
    uint64_t line;
    unsigned count;
    const char *words[SF_MAX_ROUTE_WORDS];
    char numbers[SF_MAX_ROUTE_WORDS][24];
};

static bool is_space(uint8_t byte)
{
    return byte == ' ' || byte == '\t' || byte == '\r' || byte == '\n';
}

bool sf_looks_like_json(const uint8_t *bytes, size_t size)
{
    bool opened = false;
    for (size_t i = 0; i < size; i++) {
        if (is_space(bytes[i]))
            continue;
        if (opened || bytes[i] != '[')
            return bytes[i] == '{' || (opened && bytes[i] == ']');
        opened = true;
    }
    return opened;
}

static bool add_word(struct reader *reader, const char *word)
{
    if (reader->count == SF_MAX_ROUTE_WORDS)
        return sf_fail(reader->error, "a route has at most %d next hops", SF_MAX_PATHS);
    reader->words[reader->count++] = word;
    return true;
}

/* Adds the keyword, if any, and the member's value, if the object has that member. */
static bool add_member(struct reader *reader, const json_t *object, const char *key,
                       const char *keyword)
{
    const json_t *value = json_object_get(object, key);
    if (!value)
        return true;
    if (keyword && !add_word(reader, keyword))
        return false;
    if (json_is_string(value))
        return add_word(reader, json_string_value(value));
    if (!json_is_integer(value))
        return sf_fail(reader->error, "\"%s\" must be a string or a whole number", key);
    char *text = reader->numbers[reader->count % SF_MAX_ROUTE_WORDS];
    snprintf(text, sizeof(reader->numbers[0]), "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    return add_word(reader, text);
}

static bool add_path(struct reader *reader, const json_t *object)
{
    const json_t *via = json_object_get(object, "via");
    if (via && !(add_word(reader, "via") && add_member(reader, via, "family", NULL) &&
                 add_member(reader, via, "host", NULL)))
        return false;
    if (json_object_get(object, "encap") && !add_word(reader, "encap"))
        return false;
    return add_member(reader, object, "gateway", "via") &&
           add_member(reader, object, "dev", "dev") &&
           add_member(reader, object, "weight", "weight");
}

static bool add_route(struct reader *reader, const json_t *object)
{
    static const char *const attributes[][2] = {
        {"metric", "metric"}, {"prefsrc", "src"}, {"pref", "pref"}, {"scope", "scope"},
        {"table", "table"},   {"from", "from"},   {"src", "from"},  {"tos", "tos"},
    };
    reader->count = 0;
    if (!json_object_get(object, "dst"))
        return sf_fail(reader->error, "the object has no \"dst\"; is this from ip -j route?");
    if (!add_member(reader, object, "type", NULL) || !add_member(reader, object, "dst", NULL) ||
        !add_path(reader, object))
        return false;

    const json_t *paths = json_object_get(object, "nexthops");
    if (paths && !json_is_array(paths))
        return sf_fail(reader->error, "\"nexthops\" must be an array");
    for (size_t i = 0; i < json_array_size(paths); i++)
        if (!add_word(reader, "nexthop") || !add_path(reader, json_array_get(paths, i)))
            return false;
    for (size_t i = 0; i < sizeof(attributes) / sizeof(attributes[0]); i++)
        if (!add_member(reader, object, attributes[i][0], attributes[i][1]))
            return false;
    return true;
}

static void skip(struct reader *reader, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        reader->line += bytes[i] == '\n';
    sf_input_skip(reader->input, size);
}

static bool read_route(struct reader *reader, struct sf_route *route)
{
    const uint8_t *bytes;
    ssize_t held = sf_input_peek(reader->input, SF_MAX_LINE, &bytes, reader->error);
    if (held < 0)
        return false;

    json_error_t fault = {0};
    json_t *object = json_loadb((const char *)bytes, (size_t)MIN(held, SF_MAX_LINE),
                                JSON_DISABLE_EOF_CHECK | JSON_REJECT_DUPLICATES, &fault);
    if (!object) {
        reader->line += (unsigned)MAX(fault.line - 1, 0);
        if (fault.position >= SF_MAX_LINE)
            return sf_fail(reader->error, "the route is too long: the limit is %d bytes",
                           SF_MAX_LINE);
        return sf_fail(reader->error, "bad JSON: %s", fault.text);
    }
    bool parsed = add_route(reader, object) &&
                  sf_route_parse((char *const *)reader->words, reader->count, route, reader->error);
    json_decref(object);
    if (parsed)
        skip(reader, bytes, (size_t)fault.position);
    return parsed;
}

/* Returns the next byte that is not a space, without taking it; END_OF_FILE; or -1. */
static int look(struct reader *reader)
{
    for (;;) {
        const uint8_t *bytes;
        ssize_t held = sf_input_peek(reader->input, 1, &bytes, reader->error);
        if (held <= 0)
            return held < 0 ? -1 : END_OF_FILE;
        if (!is_space(bytes[0]))
            return bytes[0];
        skip(reader, bytes, 1);
    }
}

/* Several arrays may follow each other, as from `ip -j route; ip -j -6 route`, and objects may
 * stand outside one, as from `jq '.[]'`. */
bool sf_read_json_routes(struct sf_input *input, struct sf_sink *sink, struct sf_error *error)
{
    struct reader reader = {input, error, .line = 1};
    struct sf_route route;
    bool in_array = false;
    for (int next; (next = look(&reader)) >= 0;) {
        uint64_t line = reader.line;
        if (next == END_OF_FILE && !in_array)
            return true;
        if (next == '{') {
            if (!read_route(&reader, &route))
                break;
            if (!sf_sink_put(sink, SF_SET, &route, line, error))
                return false;
        } else if (in_array ? next == ',' || next == ']' : next == '[') {
            in_array = next != ']';
            sf_input_skip(input, 1);
        } else {
            sf_error_set(error, next == END_OF_FILE ? "the JSON is cut short"
                                                    : "bad JSON: expected a route's object");
            break;
        }
    }
    return sf_sink_fail_at(sink, reader.line, error);
}
