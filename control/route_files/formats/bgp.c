#include "control/route_files/formats/bgp.h"

#include "control/route_files/address.h"
#include "control/route_files/words.h"

/* Dumps mark a route of the dumping router's own with no next hop, 0.0.0.0 or all ones. */
static bool can_be_gateway(const struct sf_address *address, const struct sf_prefix *prefix)
{
    return address->family >= prefix->address.family && sf_address_is_routable(address);
}

static bool put(enum sf_change change, const struct sf_bgp_path *path, struct sf_sink *sink,
                struct sf_error *error)
{
    struct sf_route route;
    sf_route_start(&route);
    route.prefix = path->prefix;
    const struct sf_address *gateway =
        can_be_gateway(&path->next_hop, &path->prefix) ? &path->next_hop : &path->peer;
    if (change == SF_SET && can_be_gateway(gateway, &path->prefix))
        route.paths[route.path_count++] = (struct sf_path){.gateway = *gateway, .weight = 1};
    return sf_sink_put(sink, change, &route, path->place, error);
}

bool sf_bgp_flush(struct sf_bgp_choice *choice, struct sf_sink *sink, struct sf_error *error)
{
    if (!choice->holding)
        return true;
    choice->holding = false;
    return put(SF_SET, &choice->best, sink, error);
}

bool sf_bgp_offer(struct sf_bgp_choice *choice, const struct sf_bgp_path *path,
                  struct sf_sink *sink, struct sf_error *error)
{
    bool same_prefix = memcmp(&choice->best.prefix, &path->prefix, sizeof(path->prefix)) == 0;
    if (!same_prefix && !sf_bgp_flush(choice, sink, error))
        return false;
    if (!choice->holding || path->as_path_length < choice->best.as_path_length)
        choice->best = *path;
    choice->holding = true;
    return true;
}

bool sf_is_bgpdump_line(const char *line)
{
    return (line[0] | 0x20) == 't' ? strncasecmp(line, "TABLE_DUMP", 10) == 0
                                   : (line[0] | 0x20) == 'b' && strncasecmp(line, "BGP4MP", 6) == 0;
}

/* A {set} counts as one; a confederation's (sequence) or [set] as none. */
static unsigned count_as_path(const char *text)
{
    unsigned length = 0, depth = 0;
    for (char before = ' '; *text; before = *text++) {
        if (*text == '{' || *text == '(' || *text == '[') {
            length += *text == '{';
            depth++;
        } else if (*text == '}' || *text == ')' || *text == ']') {
            depth -= depth > 0;
        } else {
            length += depth == 0 && before == ' ' && *text != ' ';
        }
    }
    return length;
}

/* With add-path, an identifier follows PREFIX and moves the rest along. */
enum field {
    SOURCE,
    TIME,
    EVENT,
    PEER,
    PEER_AS,
    PREFIX,
    AS_PATH,
    ORIGIN,
    NEXT_HOP,
    LOCAL_PREF
};
#define MAX_FIELDS (LOCAL_PREF + 2)

static bool parse_fields(char *const *fields, unsigned count, bool withdrawal,
                         struct sf_bgp_path *path, struct sf_error *error)
{
    unsigned shift = strcasestr(fields[SOURCE], "_AP") != NULL;
    /* A field after the next hop shows that the next hop is whole. */
    if (count <= (withdrawal ? PREFIX : LOCAL_PREF + shift))
        return sf_fail(error, "the bgpdump line is cut short");
    if (!withdrawal && !sf_word_in(fields[EVENT], "b a"))
        return sf_fail(error, "\"%.20s\" is not B, A, W or STATE; was this made by bgpdump -m?",
                       fields[EVENT]);
    if (!strchr(fields[PREFIX], '/'))
        return sf_fail(error, "the prefix \"%.60s\" has no length", fields[PREFIX]);
    if (!sf_parse_prefix(fields[PREFIX], &path->prefix, error))
        return false;
    if (withdrawal)
        return true;
    path->as_path_length = count_as_path(fields[AS_PATH + shift]);
    return sf_parse_address(fields[PEER], &path->peer, error) &&
           sf_parse_address(fields[NEXT_HOP + shift], &path->next_hop, error);
}

bool sf_bgpdump_read(struct sf_bgp_choice *choice, char *line, uint64_t place, struct sf_sink *sink,
                     struct sf_error *error)
{
    char *fields[MAX_FIELDS];
    unsigned count = 0;
    do
        fields[count++] = sf_trim(strsep(&line, "|"));
    while (line && count < MAX_FIELDS);

    const char *event = count > EVENT ? fields[EVENT] : "";
    if (sf_word_is(event, "state"))
        return true;
    bool withdrawal = sf_word_is(event, "w");
    if (withdrawal && !sink->reading.withdraw) {
        sf_error_set(error, "a table holds no withdrawals; give BGP updates to --updates");
        return sf_sink_fail_at(sink, place, error);
    }

    struct sf_bgp_path path = {.place = place};
    if (!parse_fields(fields, count, withdrawal, &path, error))
        return sf_sink_fail_at(sink, place, error);
    if (sf_word_is(event, "b"))
        return sf_bgp_offer(choice, &path, sink, error);
    return sf_bgp_flush(choice, sink, error) &&
           put(withdrawal ? SF_WITHDRAW : SF_SET, &path, sink, error);
}
