/* `show ip route` and `show ipv6 route` of NX-OS. One '*' marks each path that unicast takes.
 *
 *     203.0.113.0/24, ubest/mbest: 1/0
 *         *via 192.0.2.7, Eth1/1, [110/41], 01:16:14, ospf-1, intra
 */
#include "control/route_files/formats/cisco.h"
#include "control/route_files/formats/formats.h"

static bool takes_heading(struct sf_line *line)
{
    return sf_line_takes_phrase(line, "ip route table for vrf") ||
           sf_line_takes_phrase(line, "ipv6 routing table for vrf");
}

static bool is_destination(const struct sf_line *line)
{
    return sf_word_is(line->word[1], "ubest/mbest:");
}

static enum sf_likeness recognise(struct sf_line line, bool suspected)
{
    (void)suspected;
    return is_destination(&line) || takes_heading(&line) ? SF_SURELY : SF_UNLIKE;
}

static bool read_path(struct sf_reader *reader)
{
    struct sf_line *line = &reader->line;
    struct sf_route *route = &reader->route;
    struct sf_cisco_name gateway =
        sf_cisco_name_of(sf_looks_like_address(*line->word) ? sf_line_take(line) : "");
    struct sf_cisco_name port = sf_cisco_name_of(**line->word != '[' ? sf_line_take(line) : "");
    if (**line->word != '[')
        return sf_reader_refuse_word(reader, *line->word);

    /* After the distance and the age comes the route's source. */
    const char *source = line->word[2];
    if (route->kind == SF_ROUTE_LOCAL || sf_word_in(source, "local hsrp glbp vrrp_engine vrrpv3")) {
        route->kind = SF_ROUTE_LOCAL;
        route->path_count = 0;
        return true;
    }
    if (sf_word_is(source, "broadcast"))
        return sf_route_set_kind(route, SF_ROUTE_BROADCAST, reader->error);
    if (sf_line_has(line, "encap:") || sf_line_has(line, "(mpls)"))
        return sf_route_unsupported("encap", reader->error);
    /* An attached network is shown as via the port's own address. */
    bool has_gateway = *gateway.name && !sf_word_is(source, "direct");
    return sf_cisco_add_path_in(reader, has_gateway ? gateway.name : NULL,
                                *port.name ? port.name : NULL, *gateway.vrf ? gateway.vrf : NULL);
}

static bool read_line(struct sf_reader *reader, void *state)
{
    (void)state;
    struct sf_line *line = &reader->line;
    struct sf_prefix prefix;
    if (is_destination(line)) {
        if (*line->word[2] != '0')
            return sf_reader_take_network(reader, &prefix) && sf_reader_begin(reader, &prefix);
        reader->sink->unused++;
        return sf_reader_flush(reader);
    }
    if (reader->route_line && sf_line_takes(line, "*via"))
        return read_path(reader);
    if (takes_heading(line))
        return sf_cisco_enter_vrf(reader, *line->word);
    if (reader->route_line && sf_line_has(line, "encap:")) /* a long path, wrapped */
        return sf_route_unsupported("encap", reader->error);
    return sf_word_in(*line->word, "via **via tag") || sf_line_has(line, "denotes") ||
           sf_line_ended(line) || sf_reader_refuse_line(reader, "NX-OS's `show ip route`");
}

const struct sf_format sf_cisco_nxos_format = {recognise, .read_line = read_line, .collects = true};
