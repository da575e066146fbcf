/* Cisco's `show ip cef`, and `show ipv6 cef`, which gives each path a line of its own.
 *
 *     Prefix               Next Hop             Interface
 *     192.0.2.0/24         attached             GigabitEthernet0/1
 *     203.0.113.0/24       192.0.2.7            GigabitEthernet0/1
 *                          198.51.100.7         GigabitEthernet0/2
 *     2001:DB8:40::/44
 *       nexthop FE80::7 GigabitEthernet0/2
 */
#include "control/route_files/formats/cisco.h"
#include "control/route_files/formats/formats.h"

static bool takes_header(struct sf_line *line)
{
    return sf_line_takes_phrase(line, "prefix next hop interface");
}

static enum sf_likeness recognise(struct sf_line line, bool suspected)
{
    if (suspected) /* the line before was a route's */
        return (sf_line_takes(&line, "nexthop") && sf_looks_like_address(*line.word)) ||
                       sf_line_takes_phrase(&line, "attached to") ||
                       sf_line_takes_phrase(&line, "no route") ||
                       sf_word_in(*line.word, "receive discard")
                   ? SF_SURELY
                   : SF_UNLIKE;
    /* A spreadsheet may have the same header. */
    return takes_header(&line) && sf_line_ended(&line) && !strpbrk(line.text, ",;\t") ? SF_SURELY
                                                                                      : SF_UNLIKE;
}

static bool read_path(struct sf_reader *reader)
{
    struct sf_line *line = &reader->line;
    if (sf_line_takes(line, "receive") || sf_line_takes(line, "multicast"))
        return sf_route_set_kind(&reader->route, SF_ROUTE_LOCAL, reader->error);
    if (sf_line_takes(line, "broadcast"))
        return sf_route_set_kind(&reader->route, SF_ROUTE_BROADCAST, reader->error);
    if (sf_line_takes(line, "drop") || sf_line_takes(line, "discard"))
        return sf_route_set_kind(&reader->route, SF_ROUTE_BLACKHOLE, reader->error);
    if (sf_line_takes_phrase(line, "no route")) {
        if (reader->route.prefix.length == 0) /* so there is no default */
            reader->route_line = 0;
        return sf_route_set_kind(&reader->route, SF_ROUTE_UNREACHABLE, reader->error);
    }

    sf_line_takes(line, "nexthop");
    bool attached = sf_line_takes_phrase(line, "attached to") || sf_line_takes(line, "attached");
    const char *gateway = attached ? NULL : sf_line_take(line);
    if (gateway && !sf_looks_like_address(gateway))
        return sf_reader_refuse_word(reader, gateway);
    const char *port = sf_line_ended(line) ? NULL : sf_line_take(line);
    if (sf_word_is(*line->word, "label"))
        return sf_route_unsupported("label", reader->error);
    return sf_line_ended(line) ? sf_cisco_add_path(reader, gateway, port)
                               : sf_reader_refuse_word(reader, *line->word);
}

static bool read_line(struct sf_reader *reader, void *state)
{
    (void)state;
    struct sf_line *line = &reader->line;
    if (takes_header(line) || sf_line_ended(line) || strncmp(*line->word, "---", 3) == 0)
        return true;
    if (!strchr(*line->word, '/'))
        return reader->route_line ? read_path(reader)
                                  : sf_reader_refuse_line(reader, "Cisco's `show ip cef`");

    struct sf_prefix prefix;
    return sf_reader_take_network(reader, &prefix) && sf_reader_begin(reader, &prefix) &&
           (sf_line_ended(line) || read_path(reader));
}

const struct sf_format sf_cisco_cef_format = {recognise, .read_line = read_line};
