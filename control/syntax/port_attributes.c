#include "control/syntax/port_attributes.h"

#include <stddef.h>
#include <string.h>
#include <strings.h>

#include "control/base/text.h"
#include "control/route_files/address.h"

#define FIELD(field) \
    offsetof(struct sf_port_request, field), sizeof(((struct sf_port_request *)0)->field)

const struct sf_port_attribute sf_port_attributes[] = {
    {"admin", SF_ATTRIBUTE_CHOICE, FIELD(down), .words = {"up", "down"}, .is_bare = true,
     .effects = SF_STOPS_PORT | SF_RESTARTS_DEVICE, .interrupts = true,
     .help = "down shuts the port and its VLANs"},
    {"mac", SF_ATTRIBUTE_MAC, FIELD(mac), .words = {"auto"}, .placeholder = "MAC",
     .effects = SF_STOPS_PORT | SF_RESTARTS_DEVICE, .interrupts = true,
     .help = "auto is the device's own"},
    {"mtu", SF_ATTRIBUTE_NUMBER, FIELD(mtu), .words = {"auto"}, .placeholder = "N",
     .what = "the MTU", .least = SF_MIN_MTU, .most = SF_MAX_MTU,
     .effects = SF_SETS_PORT | SF_RESTARTS_DEVICE, .interrupts = true,
     .help = "auto is 1500, or for a VLAN its link's"},
    {"speed", SF_ATTRIBUTE_CHOICE, FIELD(link_settings.speed), .words = {SF_SPEED_WORDS},
     .effects = SF_SETS_PORT | SF_RESTARTS_DEVICE, .interrupts = true,
     .help = "auto is negotiated"},
    {"fec", SF_ATTRIBUTE_CHOICE, FIELD(link_settings.fec), .words = {SF_FEC_WORDS},
     .effects = SF_SETS_PORT | SF_RESTARTS_DEVICE, .interrupts = true,
     .help = "forward error correction; both ends must agree"},
    {"pause", SF_ATTRIBUTE_CHOICE, FIELD(link_settings.pause), .words = {"auto", "on", "off"},
     .effects = SF_SETS_PORT | SF_RESTARTS_DEVICE, .interrupts = true,
     .help = "pause frames; auto is the driver's choice"},
    {"rx-ring", SF_ATTRIBUTE_NUMBER, FIELD(link_settings.rx_ring), .words = {"auto"},
     .placeholder = "N", .what = "rx-ring", .least = 64, .most = 32768,
     .effects = SF_SETS_PORT | SF_RESTARTS_DEVICE, .interrupts = true,
     .help = "descriptors in each receive queue; auto is 1024"},
    {"tx-ring", SF_ATTRIBUTE_NUMBER, FIELD(link_settings.tx_ring), .words = {"auto"},
     .placeholder = "N", .what = "tx-ring", .least = 64, .most = 8192,
     .effects = SF_SETS_PORT | SF_RESTARTS_DEVICE, .interrupts = true,
     .help = "descriptors in each transmit queue; auto is 512"},
    {"tap", SF_ATTRIBUTE_NAME, FIELD(tap), .words = {"none"}, .placeholder = "NAME",
     .what = "a TAP name", .effects = SF_REPLACES_TWIN,
     .help = "a twin, by which Linux gets the port's own traffic"},
    {"vrf", SF_ATTRIBUTE_NAME, FIELD(vrf), .words = {"default"}, .placeholder = "NAME",
     .what = "a VRF's name", .effects = SF_MOVES_ROUTES, .interrupts = true,
     .help = "the table that routes what comes in"},
    {"rpf", SF_ATTRIBUTE_CHOICE, FIELD(rpf), .words = {"off", "loose", "strict"},
     .effects = SF_SETS_PORT, .help = "drop sources that have no route, or none by this port"},
    {"trust-dscp", SF_ATTRIBUTE_CHOICE, FIELD(distrusts_dscp), .words = {"on", "off"},
     .effects = SF_SETS_PORT, .help = "off: what comes in has no priority under congestion"},
    {"multicast", SF_ATTRIBUTE_CHOICE, FIELD(multicast), .words = {"off", "on"},
     .effects = SF_SETS_PORT, .help = "be its IGMP and MLD router, so that hosts can join streams"},
    {"fast-leave", SF_ATTRIBUTE_CHOICE, FIELD(fast_leave), .words = {"off", "on"},
     .effects = SF_SETS_PORT, .help = "stop a stream at the first leave; for a port with one host"},
    {"max-memberships", SF_ATTRIBUTE_NUMBER, FIELD(max_memberships), .words = {"1024"},
     .placeholder = "N", .what = "max-memberships", .least = 1, .most = 65536,
     .effects = SF_SETS_PORT, .help = "the groups and sources that its hosts may join"},
    {"query-interval", SF_ATTRIBUTE_NUMBER, FIELD(query_interval), .words = {"125"},
     .placeholder = "N", .what = "query-interval", .least = 1, .most = 3600,
     .effects = SF_SETS_PORT, .help = "seconds between IGMP and MLD queries"},
    {"igmp-version", SF_ATTRIBUTE_CHOICE, FIELD(igmp_versions_back), .words = {"3", "2", "1"},
     .effects = SF_SETS_PORT, .help = "lower it only for an older router or switch"},
    {"mld-version", SF_ATTRIBUTE_CHOICE, FIELD(mld_versions_back), .words = {"2", "1"},
     .effects = SF_SETS_PORT, .help = "likewise"},
    {"description", SF_ATTRIBUTE_TEXT, FIELD(description), .words = {""}, .placeholder = "TEXT",
     .what = "a description", .effects = SF_SETS_PORT,
     .help = "one word, or \"several in quotes\"; \"\" is none"},
    {"lacp-rate", SF_ATTRIBUTE_CHOICE, FIELD(slow_lacp), .words = {"fast", "slow"},
     .effects = SF_SETS_PORT, .only_for = SF_BOND_LACP,
     .help = "a bond leaves a silent switch after 3 s, or 90"},
    {"min-links", SF_ATTRIBUTE_NUMBER, FIELD(min_links), .words = {"1"}, .placeholder = "N",
     .what = "min-links", .least = 1, .most = SF_MOST_MEMBERS, .effects = SF_SETS_PORT,
     .only_for = SF_BOND_LACP, .help = "an LACP bond with fewer active members is down"},
    {"primary", SF_ATTRIBUTE_NAME, FIELD(primary), .words = {"none"}, .placeholder = "DEVICE",
     .what = "a primary", .effects = SF_SETS_PORT, .only_for = SF_BOND_ACTIVE_BACKUP,
     .help = "the member that an active-backup bond prefers"},
    {0},
};

/* -1 if the attribute has no such word. */
static int place_of(const struct sf_port_attribute *attribute, const char *word)
{
    for (int i = 0; attribute->words[i]; i++)
        if ((attribute->type == SF_ATTRIBUTE_NAME ? strcmp : strcasecmp)(attribute->words[i],
                                                                         word) == 0)
            return i;
    return -1;
}

const struct sf_port_attribute *sf_port_attribute_find(const char *word)
{
    SF_FOR_EACH_PORT_ATTRIBUTE(attribute)
        if (attribute->is_bare ? place_of(attribute, word) >= 0
                               : strcasecmp(attribute->name, word) == 0)
            return attribute;
    return NULL;
}

/* Such as "mtu N|auto". */
static struct sf_attribute_text usage_of(const struct sf_port_attribute *attribute)
{
    struct sf_attribute_text usage;
    const char *other = attribute->placeholder;
    size_t used = snprintf(usage.text, sizeof(usage.text), "%s%s%s",
                           attribute->is_bare ? "" : attribute->name, attribute->is_bare ? "" : " ",
                           other ? other : "");
    for (unsigned i = 0; attribute->words[i] && *attribute->words[i]; i++)
        used += snprintf(usage.text + used, sizeof(usage.text) - used, "%s%s",
                         i > 0 || other ? "|" : "", attribute->words[i]);
    return usage;
}

void sf_port_attributes_help(FILE *out)
{
    enum {
        WIDTH = 21
    };
    SF_FOR_EACH_PORT_ATTRIBUTE(attribute) {
        struct sf_attribute_text usage = usage_of(attribute);
        bool fits = strlen(usage.text) <= WIDTH;
        if (!fits)
            fprintf(out, "  %s\n", usage.text);
        fprintf(out, "  %-*s %s\n", WIDTH, fits ? usage.text : "", attribute->help);
    }
}

bool sf_copy_name(char *name, size_t size, const char *what, const char *given,
                  struct sf_error *error)
{
    if (!*given || strlen(given) >= size)
        return sf_fail(error, "%s must have from 1 to %zu characters", what, size - 1);
    for (const char *c = given; *c; c++)
        if (*c <= ' ' || *c > '~' || *c == '"' || *c == '#')
            return sf_fail(error, "%s must be printable ASCII, with no blank, quote or #", what);
    memcpy(name, given, strlen(given) + 1);
    return true;
}

static bool copy_text(char *text, size_t size, const char *what, const char *given,
                      struct sf_error *error)
{
    if (strlen(given) >= size)
        return sf_fail(error, "%s must fit in %zu bytes", what, size - 1);
    memcpy(text, given, strlen(given) + 1);
    sf_make_printable(text);
    return (strcmp(text, given) == 0 && !strchr(text, '"')) ||
           sf_fail(error, "%s must be printable UTF-8, with no double quote", what);
}

bool sf_port_attribute_parse(const struct sf_port_attribute *attribute, const char *value,
                             struct sf_port_request *port, struct sf_error *error)
{
    void *field = (char *)port + attribute->offset;
    int place = place_of(attribute, value);
    memset(field, 0, attribute->size);
    if (attribute->type == SF_ATTRIBUTE_MAC)
        port->has_mac = place != 0;
    if (place == 0)
        return true;

    uint64_t number = place;
    switch (attribute->type) {
    case SF_ATTRIBUTE_MAC:
        return sf_parse_mac(value, field, error);
    case SF_ATTRIBUTE_NAME:
        return sf_copy_name(field, attribute->size, attribute->what, value, error);
    case SF_ATTRIBUTE_TEXT:
        return copy_text(field, attribute->size, attribute->what, value, error);
    case SF_ATTRIBUTE_NUMBER:
        if (!sf_parse_number(value, attribute->what, attribute->least, attribute->most, &number,
                             error))
            return false;
        break;
    case SF_ATTRIBUTE_CHOICE:
        if (place < 0)
            return sf_fail(error, "unexpected \"%.40s\"; say %s", value, usage_of(attribute).text);
        break;
    }
    *(unsigned *)field = number;
    return true;
}

struct sf_attribute_text sf_port_attribute_text(const struct sf_port_attribute *attribute,
                                                const struct sf_port_request *port)
{
    const void *field = (const char *)port + attribute->offset;
    const unsigned *number = field;
    const char *word = attribute->words[0];
    struct sf_short_text made;
    switch (attribute->type) {
    case SF_ATTRIBUTE_CHOICE:
        word = attribute->words[*number];
        break;
    case SF_ATTRIBUTE_NUMBER:
        snprintf(made.text, sizeof(made.text), "%u", *number);
        word = *number ? made.text : word;
        break;
    case SF_ATTRIBUTE_MAC:
        made = sf_mac_text(field);
        word = port->has_mac ? made.text : word;
        break;
    case SF_ATTRIBUTE_NAME:
    case SF_ATTRIBUTE_TEXT:
        word = *(const char *)field ? field : word;
        break;
    }
    struct sf_attribute_text value;
    snprintf(value.text, sizeof(value.text), "%s", word);
    return value;
}
