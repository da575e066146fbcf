#include "control/route_files/formats/cisco_interface.h"

#include <ctype.h>

#include "control/route_files/address.h"

/* "range Gi0/1 - 4", or "Ethernet1-4". Linux's names, which may look so, are in lower case. */
static bool is_range(const char *name)
{
    const char *dash = strrchr(name, '-');
    return sf_word_is(name, "range") ||
           (isupper((unsigned char)*name) && dash && sf_is_digit(dash[-1]) && sf_is_digit(dash[1]));
}

static bool add_address(struct sf_reader *reader, const char *name, const struct sf_prefix *address)
{
    return sf_interfaces_add_address(&reader->collection->interfaces, name, address,
                                     reader->line.number, reader->error);
}

static bool read_address(struct sf_reader *reader, const char *name)
{
    struct sf_line *line = &reader->line;
    sf_line_takes(line, "virtual"); /* Arista's anycast gateway, which has a network too */
    if (sf_line_has(line, "link-local") || sf_line_has(line, "use-link-local-only") ||
        sf_line_takes(line, "unnumbered"))
        return true;
    if (!sf_looks_like_address(*line->word)) /* dhcp, autoconfig and the like */
        return sf_reader_caveat(reader, SF_UNKNOWN_NETWORK);
    if (sf_line_has(line, "peer"))
        return sf_reader_refuse_word(reader, "peer");
    struct sf_prefix address;
    return sf_reader_take_network(reader, &address) && add_address(reader, name, &address);
}

static bool remove_address(struct sf_reader *reader, const char *name, unsigned family)
{
    struct sf_line *line = &reader->line;
    struct sf_prefix one;
    bool is_virtual = sf_line_takes(line, "virtual"),
         names_one = sf_looks_like_address(*line->word);
    if (names_one && !sf_parse_port_address(*line->word, &one, reader->error))
        return false;
    if (names_one || (sf_line_ended(line) && !is_virtual))
        sf_interfaces_remove_addresses(&reader->collection->interfaces, name, family,
                                       names_one ? &one.address : NULL);
    return true;
}

/* The word that gives an address of HSRP, VRRP, GLBP or Arista's VARP, or NULL. */
static const char *virtual_address(struct sf_line line)
{
    if (sf_word_in(*line.word, "standby vrrp glbp"))
        line.word += sf_is_digit(*line.word[1]) ? 2 : 1;
    if (!sf_word_in(*line.word, "ip ipv4 ipv6 address"))
        return NULL;
    line.word++;
    sf_line_takes_phrase(&line, "virtual-router address");
    return sf_looks_like_address(*line.word) ? *line.word : NULL;
}

/* The router is taken to be the master, so the address is its own. */
static bool read_virtual_address(struct sf_reader *reader, const char *name, const char *word)
{
    struct sf_prefix address;
    if (!sf_parse_port_address(word, &address, reader->error))
        return false;
    return !sf_address_is_routable(&address.address) || add_address(reader, name, &address);
}

static enum sf_caveat caveat_of(const struct sf_line *line)
{
    const char *first = line->word[0], *second = line->word[1];
    if (sf_word_in(first, "policy pbr-policy") ||
        (sf_word_is(first, "vrf") && sf_word_in(second, "receive select")) ||
        (sf_word_is(first, "service-policy") && sf_line_has(line, "pbr")))
        return SF_POLICY_ROUTING;
    if (sf_word_in(first, "access-group traffic-filter verify zone-member"))
        return SF_FILTERING;
    if (sf_word_in(first, "nat nat64"))
        return SF_TRANSLATION;
    if (sf_word_in(first, "tunnel crypto mpls xconnect vxlan"))
        return SF_ENCAPSULATION;
    if (sf_word_is(first, "inherit") || sf_word_is(second, "template"))
        return SF_UNFOLLOWED_GROUP;
    return sf_word_is(first, "pim") ? SF_MULTICAST_ROUTING : SF_CAVEAT_COUNT;
}

bool sf_read_cisco_interface(struct sf_reader *reader, const char *name, bool nested)
{
    struct sf_line *line = &reader->line;
    struct sf_interfaces *interfaces = &reader->collection->interfaces;
    const char *shared = virtual_address(*line);
    bool negated = sf_line_takes(line, "no") || sf_line_takes(line, "default");
    unsigned family = sf_line_takes(line, "ip") || sf_line_takes(line, "ipv4") ? SF_IPV4
                      : sf_line_takes(line, "ipv6")                            ? SF_IPV6
                                                                               : SF_NO_FAMILY;
    enum sf_caveat caveat = negated ? SF_CAVEAT_COUNT : caveat_of(line);
    if (caveat != SF_CAVEAT_COUNT)
        return sf_reader_caveat(reader, caveat);

    bool shuts = !nested && !family && sf_line_takes(line, "shutdown");
    bool addresses = !nested && family && sf_line_takes(line, "address");
    bool moves = !nested && !shuts && !addresses && sf_word_in(*line->word, "vrf binding") &&
                 (!family || sf_word_in(line->word[1], "forwarding vpn-instance"));
    if (is_range(name) && (shuts || addresses || moves))
        return sf_reader_caveat(reader, SF_INTERFACE_RANGE);
    if (shuts)
        return sf_interfaces_set_down(interfaces, name, !negated, reader->error);
    if (addresses)
        return negated ? remove_address(reader, name, family) : read_address(reader, name);
    if (moves) {
        const char *vrf =
            line->word[1 + sf_word_in(line->word[1], "forwarding member vpn-instance")];
        return sf_interfaces_set_table(
            interfaces, name, negated || sf_word_is(vrf, "default") ? "" : vrf, reader->error);
    }
    reader->passed_over = !shared;
    return !shared || read_virtual_address(reader, name, shared);
}
