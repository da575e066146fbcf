/* `show ip route` and `show ipv6 route` of IOS, IOS XE and IOS XR. Static and BGP routes name no
 * port, so the table is collected, and their gateways are looked up in it.
 *
 *           10.0.0.0/24 is subnetted, 2 subnets
 *     O E2     10.1.1.0 [110/20] via 192.0.2.7, 00:02:00, GigabitEthernet0/1
 *                       [110/20] via 192.0.2.9, 00:02:00, GigabitEthernet0/1
 *     S   2001:DB8:40::/44 [1/0]
 *          via FE80::1, GigabitEthernet0/1
 */
#include "control/route_files/address.h"
#include "control/route_files/formats/cisco.h"
#include "control/route_files/formats/formats.h"

#define MAX_CODES 3
#define LONGEST_CODE 5

struct ios {
    struct sf_prefix subnetted; /* a classful network, with the length of all its subnets */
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
        (sf_word_is(line.word[0], "codes:") && sf_line_is_legend(&line)))
        return SF_SURELY;
    /* FRR prints the routes that it did not select in just this way. */
    unsigned codes = count_codes(&line);
    const char *after = line.word[codes + 1];
    return codes && (*after == '[' || sf_word_is(after, "is")) ? SF_PERHAPS : SF_UNLIKE;
}

static bool read_path(struct sf_reader *reader)
{
    struct sf_line *line = &reader->line;
    const char *gateway = NULL, *port = NULL;
    bool in_other_vrf = false;
    line->word += **line->word == '['; /* distance and metric */
    if (sf_line_ended(line) || reader->route.kind == SF_ROUTE_LOCAL)
        return true;
    if (sf_line_takes(line, "via") && sf_looks_like_address(*line->word))
        gateway = sf_line_take(line);
    else if (sf_line_takes(line, "is") && !sf_word_is(*line->word, "directly") &&
             !sf_line_takes_phrase(line, "a summary"))
        return sf_reader_refuse_line(reader, "Cisco's `show ip route`");

    while (!sf_line_ended(line)) {
        if (sf_line_takes_phrase(line, "directly connected"))
            continue;
        const char *word = sf_line_take(line);
        if (sf_word_is(word, "(!)")) /* a backup path */
            return true;
        if (sf_word_is(word, "receive"))
            return sf_route_set_kind(&reader->route, SF_ROUTE_LOCAL, reader->error);
        if (*word == '(') {
            in_other_vrf = true;
            while (*word && !strchr(word, ')'))
                word = sf_line_take(line);
        } else if (!sf_looks_like_age(word)) {
            if (port)
                return sf_reader_refuse_word(reader, word);
            port = word;
        }
    }
    return in_other_vrf && !port ? sf_cisco_refuse_leak(reader)
                                 : sf_cisco_add_path(reader, gateway, port);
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

static bool read_route(struct sf_reader *reader, const struct ios *ios, unsigned codes)
{
    struct sf_line *line = &reader->line;
    bool is_local = strcmp(*line->word, "L") == 0 || strcmp(*line->word, "LC") == 0;
    struct sf_prefix prefix;
    line->word += codes;
    if (!take_destination(reader, ios, &prefix) || !sf_reader_begin(reader, &prefix))
        return false;
    if (is_local)
        reader->route.kind = SF_ROUTE_LOCAL;
    return read_path(reader);
}

static bool read_line(struct sf_reader *reader, void *state)
{
    struct ios *ios = state;
    struct sf_line *line = &reader->line;
    unsigned codes = count_codes(line);
    if (codes)
        return read_route(reader, ios, codes);
    if (starts_path(*line->word) && reader->route_line)
        return read_path(reader);
    if (is_subnet_heading(line)) {
        *ios = (struct ios){0};
        return sf_line_has(line, "variably") || sf_reader_take_network(reader, &ios->subnetted);
    }
    if (sf_line_takes_phrase(line, "routing table:") || sf_line_takes(line, "vrf:"))
        return sf_cisco_enter_vrf(reader, *line->word);
    if (sf_line_takes_phrase(line, "ipv6 routing table -")) /* NAME - 5 entries, or 5 entries */
        return sf_cisco_enter_vrf(reader, sf_word_is(line->word[1], "-") ? *line->word : "");

    return sf_line_is_legend(line) || sf_line_ended(line) ||
           sf_line_takes_phrase(line, "gateway of last resort") ||
           sf_reader_refuse_line(reader, "Cisco's `show ip route`");
}

const struct sf_format sf_cisco_ios_format = {recognise, .read_line = read_line,
                                              .state_size = sizeof(struct ios), .collects = true};
