/* The grammar, a superset of what `ip route` prints:
 *
 *     [vrf NAME | table NAME] [KIND] DESTINATION [NETMASK] [PORT | KIND] [KEYWORD [VALUE]]...
 */
#include "control/route_files/route.h"

#include "control/route_files/address.h"
#include "control/route_files/words.h"

struct parser {
    char *const *next, *const *end;
    struct sf_route *route;
    bool multipath;  /* "nexthop" was seen */
    bool has_weight; /* of the last path */
    struct sf_error *error;
};

static bool next_is(struct parser *parser, const char *keyword)
{
    bool found = parser->next < parser->end && sf_word_is(*parser->next, keyword);
    parser->next += found;
    return found;
}

/* The word after the keyword just read, or NULL with an error. */
static const char *take_value(struct parser *parser)
{
    if (parser->next < parser->end)
        return *parser->next++;
    sf_error_set(parser->error, "\"%s\" needs a value after it", parser->next[-1]);
    return NULL;
}

static bool take_kind(struct parser *parser, enum sf_route_kind first, enum sf_route_kind last)
{
    for (enum sf_route_kind kind = first; kind <= last; kind++) {
        if (next_is(parser, sf_route_kind_name(kind))) {
            parser->route->kind = kind;
            return true;
        }
    }
    return false;
}

/* The first sign of a family decides what a bare `default` means. */
static void note_family(struct parser *parser, unsigned family)
{
    if (parser->route->family_assumed)
        parser->route->prefix.address.family = (uint8_t)family;
    parser->route->family_assumed = false;
}

static struct sf_path *add_path(struct parser *parser)
{
    struct sf_path *path = &parser->route->paths[parser->route->path_count++];
    *path = (struct sf_path){.weight = 1};
    parser->has_weight = false;
    return path;
}

static struct sf_path *last_path(struct parser *parser)
{
    struct sf_route *route = parser->route;
    return route->path_count ? &route->paths[route->path_count - 1] : add_path(parser);
}

static bool parse_nexthop(struct parser *parser)
{
    if (parser->route->path_count > 0 && !parser->multipath)
        return sf_fail(parser->error, "with \"nexthop\", every path must start with it");
    if (parser->route->path_count == SF_MAX_PATHS)
        return sf_fail(parser->error, "a route has at most %d next hops", SF_MAX_PATHS);
    parser->multipath = true;
    add_path(parser);
    return true;
}

static bool parse_port(struct parser *parser)
{
    struct sf_path *path = last_path(parser);
    const char *name = take_value(parser);
    if (!name || !sf_check_port_name(name, parser->error))
        return false;
    if (path->port[0])
        return sf_fail(parser->error, "two ports are named; put \"nexthop\" before each path");
    memcpy(path->port, name, strlen(name) + 1);
    return true;
}

static bool parse_gateway(struct parser *parser)
{
    unsigned named = next_is(parser, "inet6") ? SF_IPV6 : next_is(parser, "inet") ? SF_IPV4 : 0;
    const char *text = take_value(parser);
    struct sf_address gateway;
    if (!text || !sf_parse_address(text, &gateway, parser->error))
        return false;
    if (named && named != gateway.family)
        return sf_fail(parser->error, "\"%s\" is not an IPv%u address", text, named);

    /* iproute2 prints "inet6" only before the IPv6 gateway of an IPv4 route. */
    note_family(parser, named ? SF_IPV4 : gateway.family);
    struct sf_path *path = last_path(parser);
    if (path->gateway.family != SF_NO_FAMILY)
        return sf_fail(parser->error, "two gateways are named; put \"nexthop\" before each path");
    return sf_path_set_gateway(path, &gateway, parser->route->prefix.address.family, parser->error);
}

static bool take_number(struct parser *parser, const char *what, bool *given, uint64_t least,
                        uint64_t most, uint64_t *number)
{
    if (*given)
        return sf_fail(parser->error, "%s is given twice", what);
    *given = true;
    const char *text = take_value(parser);
    return text && sf_parse_number(text, what, least, most, number, parser->error);
}

static bool parse_weight(struct parser *parser)
{
    struct sf_path *path = last_path(parser);
    uint64_t weight;
    if (!take_number(parser, "the weight", &parser->has_weight, 1, SF_MAX_WEIGHT, &weight))
        return false;
    path->weight = (uint16_t)weight;
    return true;
}

static bool parse_metric(struct parser *parser)
{
    uint64_t metric;
    if (!take_number(parser, "the metric", &parser->route->has_metric, 0, UINT32_MAX, &metric))
        return false;
    parser->route->metric = (uint32_t)metric;
    return true;
}

static bool parse_source(struct parser *parser)
{
    const char *text = take_value(parser);
    struct sf_address source;
    if (!text || !sf_parse_address(text, &source, parser->error))
        return false;
    note_family(parser, source.family);
    return true;
}

static bool parse_table(struct parser *parser)
{
    struct sf_route *route = parser->route;
    bool is_vrf = sf_word_is(parser->next[-1], "vrf");
    const char *name = take_value(parser);
    if (!name)
        return false;
    if (route->table_word)
        return sf_fail(parser->error, "a route names one table or VRF");
    if (is_vrf && !sf_check_vrf_name(name, parser->error))
        return false;
    if (!*name || strlen(name) >= sizeof(route->table))
        return sf_fail(parser->error, "the name of a table has 1 to %d bytes",
                       SF_TABLE_NAME_SIZE - 1);
    route->table_word = is_vrf ? SF_VRF_WORD : SF_TABLE_WORD;
    if (is_vrf || !sf_word_in(name, "main 254"))
        memcpy(route->table, name, strlen(name) + 1);
    return true;
}

static bool parse_next_vrf(struct parser *parser)
{
    struct sf_route *route = parser->route;
    const char *name = take_value(parser);
    if (!name || !sf_check_vrf_name(name, parser->error))
        return false;
    if (route->kind != SF_ROUTE_UNICAST)
        return sf_fail(parser->error, "a %s route cannot also have \"nexthop-vrf\"",
                       sf_route_kind_name(route->kind));
    route->kind = SF_ROUTE_LOOKUP;
    memcpy(route->next_vrf, name, strlen(name) + 1);
    return true;
}

bool sf_check_main_table(const struct sf_route *route, struct sf_error *error)
{
    return !route->table[0] ||
           (route->table_word == SF_VRF_WORD && strcmp(route->table, SF_DEFAULT_VRF) == 0) ||
           sf_fail(error, "there is only the main table, not \"%.40s\"", route->table);
}

static bool skip_value(struct parser *parser)
{
    next_is(parser, "lock");
    return take_value(parser) != NULL;
}

static bool skip_scope(struct parser *parser)
{
    const char *scope = take_value(parser);
    if (scope && !sf_word_is(scope, "global")) /* all that Linux says of IPv6 routes */
        note_family(parser, SF_IPV4);
    return scope != NULL;
}

static bool skip_ipv6_value(struct parser *parser)
{
    note_family(parser, SF_IPV6);
    return skip_value(parser);
}

static bool skip_flag(struct parser *parser)
{
    (void)parser;
    return true;
}

static bool refuse(struct parser *parser)
{
    return sf_route_unsupported(parser->next[-1], parser->error);
}

static const struct keyword {
    const char *names;
    bool (*parse)(struct parser *parser);
} keywords[] = {
    {"dev", parse_port},
    {"via gw", parse_gateway},
    {"nexthop", parse_nexthop},
    {"nexthop-vrf", parse_next_vrf},
    {"weight", parse_weight},
    {"metric priority preference", parse_metric},
    {"src", parse_source},
    {"table vrf", parse_table},
    {"scope", skip_scope},
    {"pref expires", skip_ipv6_value},
    {"proto protocol nhid realm realms error mtu advmss hoplimit window rtt rttvar rto_min cwnd "
     "initcwnd initrwnd ssthresh reordering features quickack congctl fastopen_no_cookie",
     skip_value},
    {"onlink linkdown dead pervasive notify offload trap rt_offload rt_trap rt_offload_failed \\",
     skip_flag},
    {"from tos dsfield encap", refuse},
};

static const struct keyword *find_keyword(const char *word)
{
    if (!*word || sf_is_digit(word[strlen(word) - 1])) /* as most ports end, and no keyword */
        return NULL;
    for (size_t i = 0; i < sizeof(keywords) / sizeof(keywords[0]); i++)
        if (sf_word_in(word, keywords[i].names))
            return &keywords[i];
    return NULL;
}

static bool parse_destination(struct parser *parser)
{
    struct sf_prefix *prefix = &parser->route->prefix;
    if (parser->next == parser->end)
        return sf_fail(parser->error, "the route has no destination");
    if (next_is(parser, "default")) {
        *prefix = (struct sf_prefix){.address.family = SF_IPV4};
        parser->route->family_assumed = true;
        return true;
    }

    const char *text = *parser->next++;
    if (!sf_parse_port_address(text, prefix, parser->error)) {
        if (sf_word_in(text, "throw nat multicast anycast"))
            sf_error_set(parser->error, "%s routes are not supported", text);
        return false;
    }

    bool has_mask = parser->next < parser->end && !strchr(text, '/') &&
                    (next_is(parser, "netmask") || next_is(parser, "mask") ||
                     (prefix->address.family == SF_IPV4 && sf_looks_like_address(*parser->next)));
    if (has_mask) {
        const char *mask = take_value(parser);
        if (!mask || !sf_parse_length(mask, prefix->address.family, &prefix->length, parser->error))
            return false;
    }
    return sf_check_host_bits(prefix, parser->error);
}

/* The short forms: `10.0.0.0/8 3` and `10.0.0.0/8 blackhole`. */
static bool parse_bare_target(struct parser *parser)
{
    if (parser->next == parser->end)
        return true;
    bool is_port = parser->next + 1 == parser->end && sf_word_in(*parser->next, "vrf nexthop-vrf");
    if (find_keyword(*parser->next) && !is_port)
        return true;
    if (parser->route->kind == SF_ROUTE_UNICAST &&
        take_kind(parser, SF_ROUTE_BLACKHOLE, SF_ROUTE_PROHIBIT))
        return true;
    if (sf_looks_like_address(*parser->next))
        return sf_fail(parser->error, "\"%.60s\" is not a port; put \"via\" before a gateway",
                       *parser->next);
    return parse_port(parser);
}

static bool check_paths(struct parser *parser)
{
    struct sf_route *route = parser->route;
    if (route->kind == SF_ROUTE_LOOKUP && route->path_count > 0)
        return sf_fail(parser->error, "\"nexthop-vrf\" takes no gateway or port; to leak to a "
                                      "gateway, give its port alone");
    for (unsigned i = 0; i < route->path_count; i++) {
        bool has_gateway = route->paths[i].gateway.family != SF_NO_FAMILY;
        if (!has_gateway && !route->paths[i].port[0])
            return sf_fail(parser->error, "a next hop needs \"via GATEWAY\" or \"dev PORT\"");
        if (has_gateway && route->kind != SF_ROUTE_UNICAST)
            return sf_fail(parser->error, "a %s route has no gateway",
                           sf_route_kind_name(route->kind));
    }
    /* Linux shows its IPv6 discard routes with "dev lo". */
    if (route->kind != SF_ROUTE_UNICAST)
        route->path_count = 0;
    return true;
}

bool sf_route_parse(char *const *words, unsigned count, struct sf_route *route,
                    struct sf_error *error)
{
    struct parser parser = {words, words + count, route, .error = error};
    sf_route_start(route);
    if ((next_is(&parser, "vrf") || next_is(&parser, "table")) && !parse_table(&parser))
        return false;
    take_kind(&parser, SF_ROUTE_UNICAST, SF_ROUTE_BROADCAST);
    if (!parse_destination(&parser) || !parse_bare_target(&parser))
        return false;

    while (parser.next < parser.end) {
        const char *word = *parser.next++;
        const struct keyword *keyword = find_keyword(word);
        if (!keyword)
            return sf_fail(error,
                           "unexpected \"%.40s\" after \"%.60s\"; expected via, dev, metric or "
                           "nexthop",
                           word, parser.next[-2]);
        if (!keyword->parse(&parser))
            return false;
    }
    return check_paths(&parser);
}
