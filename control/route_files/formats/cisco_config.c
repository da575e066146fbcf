/* A configuration in Cisco's, Arista's or FRR's syntax, whole or in part. What counts is its static
 * routes, the VRF blocks around them, and the interfaces, whose addresses lead to the gateways. */
#include "control/route_files/formats/cisco.h"
#include "control/route_files/formats/cisco_interface.h"
#include "control/route_files/formats/cisco_static.h"
#include "control/route_files/formats/formats.h"

enum block {
    NO_BLOCK,
    INTERFACE,
    VRF
};

struct config {
    enum block block;
    char name[2 * SF_TABLE_NAME_SIZE];
    unsigned indent;       /* of the line that opened the block */
    unsigned inner_indent; /* of its first line, or 0 if they are not indented, as when typed */
    bool of_nxos;
    char banner_end[4]; /* empty outside a banner */
};

static enum sf_likeness recognise(struct sf_line line, bool suspected)
{
    if (sf_is_cisco_static(line) || sf_line_takes_phrase(&line, "building configuration...") ||
        sf_line_takes_phrase(&line, "frr version"))
        return SF_SURELY;
    bool like = *line.text == '!' || (sf_word_in(line.word[0], "hostname interface") &&
                                      !strpbrk(line.text, ",;\t") && !*line.word[2]);
    return !like ? SF_UNLIKE : suspected && *line.text != '!' ? SF_SURELY : SF_PERHAPS;
}

/* banner KIND ^C TEXT ^C, where the text may be anything, over many lines. */
static void skip_banner(struct config *config, const char *text)
{
    if (!config->banner_end[0]) {
        int start = 0;
        sscanf(text, "%*s %*s %n", &start);
        text += start;
        if (start && !*text) { /* Arista's */
            memcpy(config->banner_end, "EOF", sizeof("EOF"));
            return;
        }
        if (!start || sf_word_is(text, "default") || !strncasecmp(text, "line ", 5) ||
            !strncasecmp(text, "file ", 5))
            return; /* FRR's, which have one line */
        text += sprintf(config->banner_end, "%.*s", text[0] == '^' && text[1] == 'C' ? 2 : 1, text);
    }
    if (strstr(text, config->banner_end))
        config->banner_end[0] = '\0';
}

static void follow_indentation(struct config *config, const struct sf_line *line)
{
    if (line->indent > config->indent)
        config->inner_indent = config->inner_indent ?: line->indent;
    else if (config->inner_indent || line->indent < config->indent || *line->text == '!')
        config->block = NO_BLOCK;
    if (sf_word_in(*line->word, "exit exit-vrf end"))
        config->block = NO_BLOCK;
}

static void open_block(struct config *config, enum block block, struct sf_line *line)
{
    *config = (struct config){block, .indent = line->indent, .of_nxos = config->of_nxos};
    const char *name = sf_line_take(line);
    /* "interface Vlan 10" is Vlan10. */
    snprintf(config->name, sizeof(config->name), "%s%s", name,
             sf_is_digit(**line->word) ? sf_line_take(line) : "");
}

static bool is_of_nxos(struct sf_line line)
{
    return strncmp(line.text, "!Command:", 9) == 0 || sf_line_takes(&line, "feature") ||
           sf_line_takes(&line, "vdc") || sf_line_takes_phrase(&line, "vrf context");
}

/* For a line outside any interface. SF_CAVEAT_COUNT if it does not bear on forwarding. */
static enum sf_caveat caveat_of(struct sf_line line)
{
    if (sf_line_takes(&line, "no"))
        return sf_word_in(line.word[0], "ip ipv6") &&
                       sf_word_in(line.word[1], "routing forwarding unicast-routing") &&
                       (!*line.word[2] || sf_word_is(line.word[2], "vrf"))
                   ? SF_ROUTING_OFF
                   : SF_CAVEAT_COUNT;
    bool of_ip = sf_line_takes(&line, "ip") || sf_line_takes(&line, "ipv6");
    const char *first = line.word[0], *second = line.word[1];
    if (sf_word_is(first, "router"))
        return sf_word_in(second, "pim igmp msdp mld")   ? SF_MULTICAST_ROUTING
               : sf_word_in(second, "hsrp vrrp general") ? SF_CAVEAT_COUNT
                                                         : SF_LEARNT_ROUTES;
    if (sf_word_in(first, "route-target route-replicate import-table") ||
        (sf_word_in(first, "import export") && !sf_word_is(second, "all")))
        return SF_SHARED_ROUTES;
    if (of_ip && sf_word_in(first, "default-network default-gateway"))
        return SF_CONDITIONAL_ROUTE;
    if (of_ip && sf_word_in(first, "mroute multicast-routing"))
        return SF_MULTICAST_ROUTING;
    if (sf_word_is(first, "access-group") && sf_line_has(&line, "interface")) /* ASA's */
        return SF_FILTERING;
    return sf_word_is(first, "nat") ? SF_TRANSLATION : SF_CAVEAT_COUNT;
}

/* `no interface NAME` and `default interface NAME` */
static bool clear_interface(struct sf_reader *reader, struct config *config)
{
    open_block(config, NO_BLOCK, &reader->line);
    sf_interfaces_remove_addresses(&reader->collection->interfaces, config->name, SF_NO_FAMILY,
                                   NULL);
    return true;
}

/* The static routes of IOS XR, ASA and Huawei, which must not be skipped in silence. */
static bool is_other_static(struct sf_line line)
{
    return sf_line_takes_phrase(&line, "router static") ||
           sf_word_is(line.word[1], "route-static") ||
           (sf_line_takes(&line, "route") && sf_looks_like_address(line.word[1])) ||
           (sf_word_in(line.word[0], "ip ipv6") && sf_word_is(line.word[1], "route") &&
            !sf_word_in(line.word[2], "static profile priority kernel"));
}

static bool read_line(struct sf_reader *reader, void *state)
{
    struct config *config = state;
    struct sf_line *line = &reader->line;
    if (config->banner_end[0] || sf_word_is(*line->word, "banner")) {
        skip_banner(config, line->text);
        return true;
    }
    config->of_nxos |= is_of_nxos(*line);
    if (config->block != NO_BLOCK)
        follow_indentation(config, line);
    if (!sf_cisco_enter_vrf(reader, config->block == VRF ? config->name : ""))
        return false;

    if (sf_is_cisco_static(*line))
        return sf_read_cisco_static(reader, config->of_nxos);
    if (is_other_static(*line) && !line->typed)
        return sf_fail(
            reader->error,
            "\"%.60s\" is not a static route as IOS, NX-OS and FRR write them. This is a "
            "format that we do not read; save the router's table instead",
            line->text);
    if (sf_line_takes_phrase(line, "no interface") ||
        sf_line_takes_phrase(line, "default interface"))
        return clear_interface(reader, config);
    if (sf_line_takes(line, "interface")) {
        bool is_absent = sf_line_takes(line, "preconfigure"); /* IOS XR's word for a missing card */
        open_block(config, INTERFACE, line);
        if (is_absent)
            return sf_interfaces_set_down(&reader->collection->interfaces, config->name, true,
                                          reader->error);
        return sf_read_cisco_interface(reader, config->name, false); /* FRR may name its VRF here */
    }
    bool opens_vrf = sf_word_is(line->word[0], "vrf") &&
                     (sf_word_is(line->word[1], "context") ||
                      (!*line->word[2] && !(config->block == INTERFACE && config->inner_indent)));
    if (opens_vrf) {
        line->word += *line->word[2] ? 2 : 1;
        open_block(config, VRF, line);
        return true;
    }
    if (*line->text == '!')
        return true;

    /* Where lines are typed, nothing shows where an interface's end. */
    bool in_interface = config->block == INTERFACE;
    enum sf_caveat caveat =
        in_interface && config->inner_indent ? SF_CAVEAT_COUNT : caveat_of(*line);
    if (caveat != SF_CAVEAT_COUNT)
        return sf_reader_caveat(reader, caveat);
    reader->passed_over = !in_interface;
    return !in_interface ||
           sf_read_cisco_interface(reader, config->name,
                                   config->inner_indent && line->indent > config->inner_indent);
}

static bool finish(struct sf_reader *reader, void *state)
{
    const struct config *config = state;
    return !config->banner_end[0] || sf_fail(reader->error, "a banner is not closed");
}

const struct sf_format sf_cisco_config_format = {
    recognise,           .read_line = read_line,
    .finish = finish,    .state_size = sizeof(struct config),
    .of_commands = true, .collects = true};
