/*     ip route [vrf NAME] DESTINATION [PORT] [GATEWAY] [DISTANCE] [OPTION...]
 *
 * FRR has the gateway before the port. Routes of one distance share a prefix's traffic. */
#include "control/route_files/formats/cisco_static.h"

#include "control/route_files/formats/cisco.h"

#define DEFAULT_DISTANCE 1
#define UNUSABLE_DISTANCE 255

struct target {
    const char *gateway, *port;
    const char *vrf; /* of the gateway, or NULL */
    bool of_nxos;
};

static bool takes_command(struct sf_line *line)
{
    return (sf_line_takes(line, "ip") || sf_line_takes(line, "ipv6")) &&
           sf_line_takes(line, "route");
}

bool sf_is_cisco_static(struct sf_line line)
{
    sf_line_takes(&line, "no");
    if (!takes_command(&line))
        return false;
    const char *destination = line.word[sf_word_is(*line.word, "vrf") ? 2 : 0];
    return sf_is_digit(*destination) || strchr(destination, ':');
}

/* At a line's end, FRR names the route's VRF, but NX-OS the gateway's. */
static bool enter_named_table(struct sf_reader *reader, bool of_nxos)
{
    for (const char *const *word = reader->line.word; **word && !sf_word_is(*word, "name");
         word++) {
        if (sf_word_is(*word, "vrf") && (!of_nxos || word == reader->line.word))
            return sf_cisco_enter_vrf(reader, word[1]);
        if (sf_word_is(*word, "table") && !reader->table[0] && strcmp(word[1], "254") != 0 &&
            !sf_reader_enter(reader, word[1]))
            return false;
    }
    return true;
}

static bool read_distance(struct sf_reader *reader, const char *word)
{
    uint64_t distance;
    if (reader->route.has_metric)
        return sf_reader_refuse_word(reader, word);
    if (!sf_parse_number(word, "the distance", 1, UNUSABLE_DISTANCE, &distance, reader->error))
        return false;
    reader->route.metric = (uint32_t)distance;
    reader->route.has_metric = true;
    return true;
}

static bool read_port(struct sf_reader *reader, struct target *target, const char *word)
{
    if (target->port || reader->route.has_metric)
        return sf_reader_refuse_word(reader, word);
    /* In "Vlan 10", the number would pass for a distance. */
    if (sf_is_digit(**reader->line.word) && !sf_looks_like_address(*reader->line.word) &&
        sf_word_in(word, "vlan tunnel dialer loopback null port-channel serial ethernet"))
        return sf_fail(reader->error, "write the port \"%s %.20s\" as one word", word,
                       *reader->line.word);
    target->port = word;
    return true;
}

static bool read_word(struct sf_reader *reader, struct target *target)
{
    struct sf_line *line = &reader->line;
    const char *word = sf_line_take(line);
    bool has_target = target->gateway || target->port || reader->route.kind != SF_ROUTE_UNICAST;
    if (sf_looks_like_address(word) && !target->gateway) {
        target->gateway = word;
    } else if (has_target && sf_is_digit(*word) && !strchr(word, '/')) {
        return read_distance(reader, word);
    } else if (*word == '!' || sf_word_is(word, "bfd") ||
               (sf_word_is(word, "name") && strchr(line->text, '"'))) {
        while (*sf_line_take(line))
            ;
    } else if (sf_word_in(word, "nexthop-vrf egress-vrf") ||
               (target->of_nxos && sf_word_is(word, "vrf"))) {
        target->vrf = sf_line_take(line);
    } else if (sf_word_in(word, "tag name track color vrf table")) {
        sf_line_take(line);
    } else if (sf_word_is(word, "global")) {
        target->vrf = "default";
    } else if (sf_word_in(word, "blackhole reject")) {
        reader->route.kind = sf_word_is(word, "reject") ? SF_ROUTE_UNREACHABLE : SF_ROUTE_BLACKHOLE;
    } else if (sf_word_in(word, "from label segments multicast vtep")) {
        return sf_route_unsupported(word, reader->error);
    } else if (sf_word_is(word, "dhcp")) {
        return sf_fail(reader->error, "the gateway comes from DHCP; save `show ip route` instead");
    } else if (sf_word_in(word, "metric nexthop-group weight")) { /* not to be taken for ports */
        return sf_reader_refuse_word(reader, word);
    } else if (!sf_word_in(word, "permanent onlink unicast")) {
        return read_port(reader, target, word);
    }
    return true;
}

bool sf_read_cisco_static(struct sf_reader *reader, bool of_nxos)
{
    struct sf_line *line = &reader->line;
    struct sf_route *route = &reader->route;
    bool removes = sf_line_takes(line, "no");
    takes_command(line);
    if (!enter_named_table(reader, of_nxos))
        return false;
    if (sf_line_takes(line, "vrf"))
        sf_line_take(line);

    struct sf_prefix prefix;
    struct target target = {.of_nxos = of_nxos};
    if (!sf_reader_take_network(reader, &prefix) || !sf_reader_begin(reader, &prefix))
        return false;
    reader->route_line = 0; /* no line continues it */
    route->metric = DEFAULT_DISTANCE;
    while (!sf_line_ended(line))
        if (!read_word(reader, &target))
            return false;

    if (target.vrf && !target.gateway && !target.port && route->kind == SF_ROUTE_UNICAST) {
        route->kind = SF_ROUTE_LOOKUP;
        if (!sf_check_vrf_name(target.vrf, reader->error))
            return false;
        memcpy(route->next_vrf, target.vrf, strlen(target.vrf) + 1);
    }
    bool needs_path = !removes && route->kind == SF_ROUTE_UNICAST;
    if ((needs_path || target.gateway || target.port) &&
        !sf_cisco_add_path_in(reader, target.gateway, target.port, target.vrf))
        return false;
    if (!removes && route->metric == UNUSABLE_DISTANCE) {
        reader->sink->unused++;
        return true;
    }
    return sf_collection_change(reader->collection, removes ? SF_DELETE_PATHS : SF_JOIN, route,
                                line->number, reader->error);
}
