/* A configuration in Cisco's or FRR's syntax, whole or in part. What counts is its static routes,
 * the VRF blocks around them, and the interfaces, whose addresses lead to the gateways. */
#include "control/route_files/address.h"
#include "control/route_files/formats/cisco.h"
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
    unsigned indent;    /* of the line that opened the block */
    bool indented;      /* its lines are, as they are not when typed */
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
        if (!start || !*text || sf_word_is(text, "default") || !strncasecmp(text, "line ", 5) ||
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
        config->indented = true;
    else if (config->indented || line->indent < config->indent || *line->text == '!')
        config->block = NO_BLOCK;
    if (sf_word_in(*line->word, "exit exit-vrf end"))
        config->block = NO_BLOCK;
}

static void open_block(struct config *config, enum block block, struct sf_line *line)
{
    *config = (struct config){block, .indent = line->indent};
    const char *name = sf_line_take(line);
    /* "interface Vlan 10" is Vlan10. */
    snprintf(config->name, sizeof(config->name), "%s%s", name,
             sf_is_digit(**line->word) ? sf_line_take(line) : "");
}

static bool read_address(struct sf_reader *reader, const struct config *config)
{
    struct sf_line *line = &reader->line;
    struct sf_prefix address;
    if (!sf_looks_like_address(*line->word) || sf_line_has(line, "link-local"))
        return true; /* dhcp, autoconfig and the like say nothing of the network */
    if (sf_line_has(line, "peer"))
        return sf_reader_refuse_word(reader, "peer");
    return sf_reader_take_network(reader, &address) &&
           sf_interfaces_add_address(&reader->collection->interfaces, config->name, &address,
                                     line->number, reader->error);
}

static bool read_interface_line(struct sf_reader *reader, const struct config *config)
{
    struct sf_line *line = &reader->line;
    struct sf_interfaces *interfaces = &reader->collection->interfaces;
    bool negated = sf_line_takes(line, "no");
    if (sf_line_takes(line, "shutdown"))
        return sf_interfaces_set_down(interfaces, config->name, !negated, reader->error);
    bool of_ip =
        sf_line_takes(line, "ip") || sf_line_takes(line, "ipv4") || sf_line_takes(line, "ipv6");
    if (!negated && of_ip && sf_line_takes(line, "address"))
        return read_address(reader, config);
    if (!negated && sf_line_takes(line, "vrf") && (!of_ip || sf_line_has(line, "forwarding"))) {
        const char *vrf = line->word[sf_word_in(*line->word, "forwarding member")];
        return sf_interfaces_set_table(interfaces, config->name,
                                       sf_word_is(vrf, "default") ? "" : vrf, reader->error);
    }
    reader->passed_over = true;
    return true;
}

/* The static routes of IOS XR, ASA and Huawei, which must not be skipped in silence. */
static bool is_other_static(struct sf_line line)
{
    return sf_line_takes_phrase(&line, "router static") ||
           sf_word_is(line.word[1], "route-static") ||
           (sf_line_takes(&line, "route") && sf_looks_like_address(line.word[1])) ||
           (sf_word_in(line.word[0], "ip ipv6") && sf_word_is(line.word[1], "route") &&
            !sf_word_in(line.word[2], "static profile priority"));
}

static bool read_line(struct sf_reader *reader, void *state)
{
    struct config *config = state;
    struct sf_line *line = &reader->line;
    if (config->banner_end[0] || sf_word_is(*line->word, "banner")) {
        skip_banner(config, line->text);
        return true;
    }
    if (config->block != NO_BLOCK)
        follow_indentation(config, line);
    if (!sf_cisco_enter_vrf(reader, config->block == VRF ? config->name : ""))
        return false;

    if (sf_is_cisco_static(*line))
        return sf_read_cisco_static(reader);
    if (is_other_static(*line) && !line->typed)
        return sf_fail(reader->error,
                       "\"%.60s\" is not a static route as IOS, NX-OS and FRR write them",
                       line->text);
    if (sf_line_takes(line, "interface")) {
        open_block(config, INTERFACE, line);
        return read_interface_line(reader, config); /* FRR may name its VRF here */
    }
    bool opens_vrf = sf_word_is(line->word[0], "vrf") &&
                     (sf_word_is(line->word[1], "context") ||
                      (!*line->word[2] && !(config->block == INTERFACE && config->indented)));
    if (opens_vrf) {
        line->word += *line->word[2] ? 2 : 1;
        open_block(config, VRF, line);
        return true;
    }
    reader->passed_over = config->block != INTERFACE;
    return reader->passed_over || read_interface_line(reader, config);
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
