/* `show ip route` and `show ipv6 route` of IOS, IOS XE and IOS XR. Static and BGP routes name no
 * port, so the table is collected, and their gateways are looked up in it.
 *
 *           10.0.0.0/24 is subnetted, 2 subnets
 *     O E2     10.1.1.0 [110/20] via 192.0.2.7, 00:02:00, GigabitEthernet0/1
 *                       [110/20] via 192.0.2.9, 00:02:00, GigabitEthernet0/1
 *     S   2001:DB8:40::/44 [1/0]
 *          via FE80::1, GigabitEthernet0/1
 *     C    2001:db8:1::/64 is directly connected,
 *           00:10:00, GigabitEthernet0/0/0/1
 */
#include "control/route_files/address.h"
#include "control/route_files/formats/cisco.h"
#include "control/route_files/formats/formats.h"

#define MAX_CODES 3
#define LONGEST_CODE 5

struct ios {
    struct sf_prefix subnetted; /* a classful network, with the length of all its subnets */

    /* The last path. If its line ended with a comma, the next line may name its port. */
    bool is_open;
    struct sf_cisco_name gateway, port;
};

static bool starts_path(const char *word)
{
    return (word[0] == '[' && sf_is_digit(word[1])) || sf_word_in(word, "via is directly");
}

/* The number of words such as "O*E2" or "i L1" before the destination; 0 if this is no route. */
static unsigned count_codes(const struct sf_line *line)
{
    for (unsigned count = 0; count < MAX_CODES; count++) {
        const char *word = line->word[count];
        if (!*word || strlen(word) > LONGEST_CODE || sf_is_digit(*word) || starts_path(word))
            return 0;
        if (sf_looks_like_address(line->word[count + 1]))
            return count + 1;
    }
    return 0;
}

static bool is_subnet_heading(const struct sf_line *line)
{
    return sf_word_is(line->word[1], "is") &&
           (sf_word_is(line->word[2], "subnetted") || sf_word_is(line->word[3], "subnetted"));
}

static enum sf_likeness recognise(struct sf_line line, bool suspected)
{
    (void)suspected;
    if (is_subnet_heading(&line) || sf_line_takes_phrase(&line, "gateway of last resort is") ||
        sf_line_takes_phrase(&line, "ipv6 routing table -") ||
        sf_line_takes_phrase(&line, "vrf name:") ||
        (sf_word_is(line.word[0], "codes:") && sf_line_is_legend(&line)))
        return SF_SURELY;
    /* FRR prints the routes that it did not select in just this way. */
    unsigned codes = count_codes(&line);
    const char *after = line.word[codes + 1];
    return codes && (*after == '[' || sf_word_is(after, "is")) ? SF_PERHAPS : SF_UNLIKE;
}

static bool close_path(struct sf_reader *reader, void *state)
{
    struct ios *ios = state;
    const struct sf_cisco_name *gateway = &ios->gateway;
    bool was_open = ios->is_open;
    ios->is_open = false;
    if (!was_open || !reader->route_line || reader->route.kind == SF_ROUTE_LOCAL)
        return true;
    /* 6PE: the way to an IPv4 gateway is by labels. */
    if (*gateway->vrf && reader->route.prefix.address.family == SF_IPV6 &&
        !strchr(gateway->name, ':'))
        return (reader->left_out_path = sf_reader_caveat(reader, SF_UNSEEN_GATEWAY));
    return sf_cisco_add_path_in(reader, *gateway->name ? gateway->name : NULL,
                                *ios->port.name ? ios->port.name : NULL,
                                *gateway->vrf ? gateway->vrf : NULL);
}

/* IOS writes another VRF as "(NAME)", and IOS XR as "(nexthop in vrf NAME)". */
static void read_remark(struct sf_line *line, struct ios *ios, const char *word)
{
    bool names_vrf = strchr(word, ')') || sf_word_is(word, "(nexthop");
    while (*word && !strchr(word, ')'))
        word = sf_line_take(line);
    word += *word == '(';
    if (names_vrf)
        snprintf(ios->gateway.vrf, sizeof(ios->gateway.vrf), "%.*s", (int)strcspn(word, ")"), word);
}

static bool ends_with_comma(const struct sf_line *line)
{
    const char *comma = strrchr(line->text, ',');
    return comma && !comma[1 + strspn(comma + 1, " \t")];
}

static bool read_rest_of_path(struct sf_reader *reader, struct ios *ios)
{
    struct sf_line *line = &reader->line;
    while (!sf_line_ended(line)) {
        if (sf_line_takes_phrase(line, "directly connected") ||
            sf_line_takes_phrase(line, "indirectly connected"))
            continue;
        const char *word = sf_line_take(line);
        if (sf_word_is(word, "(!)")) { /* a backup path */
            ios->is_open = false;
        } else if (sf_word_is(word, "tag")) {
            sf_line_take(line);
        } else if (sf_word_is(word, "receive") && reader->route.kind != SF_ROUTE_LOCAL) {
            return sf_route_set_kind(&reader->route, SF_ROUTE_LOCAL, reader->error);
        } else if (*word == '(') {
            read_remark(line, ios, word);
        } else if (!sf_looks_like_age(word) && reader->route.kind != SF_ROUTE_LOCAL) {
            if (*ios->port.name)
                return sf_reader_refuse_word(reader, word);
            ios->port = sf_cisco_name_of(word);
        }
    }
    return (ends_with_comma(line) && !*ios->port.name) || close_path(reader, ios);
}

static bool read_path(struct sf_reader *reader, struct ios *ios)
{
    struct sf_line *line = &reader->line;
    line->word += **line->word == '['; /* distance and metric */
    if (sf_line_takes(line, "tag"))
        sf_line_take(line);
    if (sf_line_ended(line))
        return true;
    ios->gateway = ios->port = sf_cisco_name_of("");
    if (sf_line_takes(line, "via") && sf_looks_like_address(*line->word))
        ios->gateway = sf_cisco_name_of(sf_line_take(line));
    else if (sf_line_takes(line, "is") && !sf_word_is(*line->word, "directly") &&
             !sf_line_takes_phrase(line, "a summary"))
        return sf_reader_refuse_line(reader, "Cisco's `show ip route`");
    ios->is_open = true;
    return read_rest_of_path(reader, ios);
}

static bool take_destination(struct sf_reader *reader, const struct ios *ios,
                             struct sf_prefix *prefix)
{
    struct sf_line *line = &reader->line;
    if (strchr(line->word[0], '/') || sf_looks_like_address(line->word[1]))
        return sf_reader_take_network(reader, prefix);

    const char *text = sf_line_take(line);
    if (!sf_parse_address(text, &prefix->address, reader->error))
        return false;
    uint8_t first = ios->subnetted.address.bytes[0];
    struct sf_prefix classful = sf_prefix_of(&ios->subnetted.address, first < 128   ? 8
                                                                      : first < 192 ? 16
                                                                                    : 24);
    prefix->length = ios->subnetted.length;
    return sf_prefix_contains(&classful, &prefix->address) ||
           sf_fail(reader->error, "%s has no length, and no \"is subnetted\" line above gives one",
                   text);
}

static bool read_route(struct sf_reader *reader, struct ios *ios, unsigned codes)
{
    struct sf_line *line = &reader->line;
    bool is_local = strcmp(*line->word, "L") == 0 || strcmp(*line->word, "LC") == 0;
    struct sf_prefix prefix;
    for (; codes > 0; codes--)
        if (strchr(sf_line_take(line), '%')) /* NHRP overrides its next hop, with a tunnel's */
            sf_reader_caveat(reader, SF_ENCAPSULATION);
    if (!take_destination(reader, ios, &prefix) || !sf_reader_begin(reader, &prefix))
        return false;
    if (is_local)
        reader->route.kind = SF_ROUTE_LOCAL;
    return read_path(reader, ios);
}

static bool read_line(struct sf_reader *reader, void *state)
{
    struct ios *ios = state;
    struct sf_line *line = &reader->line;
    unsigned codes = count_codes(line);
    if (ios->is_open && sf_looks_like_age(*line->word))
        return read_rest_of_path(reader, ios);
    if (ios->is_open && !codes && !*line->word[1]) /* only a port */
        return read_rest_of_path(reader, ios);
    if (!close_path(reader, ios))
        return false;
    if (codes)
        return read_route(reader, ios, codes);
    if (starts_path(*line->word) && reader->route_line)
        return read_path(reader, ios);
    if (is_subnet_heading(line)) {
        *ios = (struct ios){0};
        return sf_line_has(line, "variably") || sf_reader_take_network(reader, &ios->subnetted);
    }
    if (sf_line_takes_phrase(line, "routing table:") || sf_line_takes(line, "vrf:") ||
        sf_line_takes_phrase(line, "vrf name:"))
        return sf_cisco_enter_vrf(reader, *line->word);
    if (sf_line_takes_phrase(line, "ipv6 routing table -")) /* NAME - 5 entries, or 5 entries */
        return sf_cisco_enter_vrf(reader, sf_word_is(line->word[1], "-") ? *line->word : "");
    if (sf_line_takes_phrase(line, "! ip routing not enabled"))
        return sf_reader_caveat(reader, SF_ROUTING_OFF);

    return sf_line_is_legend(line) || sf_line_ended(line) ||
           sf_line_takes_phrase(line, "gateway of last") ||
           sf_line_takes_phrase(line, "last updated") ||
           sf_line_takes_phrase(line, "source codes:") || sf_line_takes(line, "displaying") ||
           sf_reader_refuse_line(reader, "Cisco's `show ip route`");
}

const struct sf_format sf_cisco_ios_format = {recognise, .read_line = read_line,
                                              .finish = close_path,
                                              .state_size = sizeof(struct ios), .collects = true};
