#include "control/commands/port_words.h"

#include "control/commands/handlers.h"
#include "control/route_files/words.h"

#define MOST_KEYWORDS 32

static bool is_keyword(const char *word)
{
    return sf_word_in(word, "link vlan mode add-member del-member") || sf_port_attribute_find(word);
}

static bool add_member(struct sf_port_request *port, const char *given, struct sf_error *error)
{
    char device[SF_DEVICE_STRING_SIZE];
    if (!sf_copy_name(device, sizeof(device), "a device", given, error))
        return false;
    size_t used = strlen(port->device), room = sizeof(port->device) - used;
    return (size_t)snprintf(port->device + used, room, "%s%s", used ? " " : "", device) < room ||
           sf_fail(error, "a bond's devices must fit in %zu characters together",
                   sizeof(port->device) - 1);
}

/* `given` may leave out the device's arguments. */
static bool delete_member(struct sf_port_request *port, const char *given, struct sf_error *error)
{
    char before[SF_DEVICE_STRING_SIZE], device[SF_DEVICE_STRING_SIZE];
    memcpy(before, port->device, sizeof(before));
    *port->device = '\0';
    bool is_exact = sf_device_list_has(before, given);
    unsigned found = 0;
    for (const char *rest = before; sf_device_list_next(&rest, device);) {
        if (is_exact ? !found && strcmp(device, given) == 0
                     : !strchr(given, ',') &&
                           strcmp(sf_device_name(device).text, sf_device_name(given).text) == 0)
            found++;
        else if (!add_member(port, device, error))
            return false;
    }
    return found == 1 ||
           sf_fail(error, "%s has %s member \"%.60s\"; `port show %s` lists them in full",
                   port->name, found ? "more than one" : "no", given, port->name);
}

/* Reads the devices that follow the word `bond` at `*at`, and moves past them. */
static bool parse_members(const struct sf_request *request, unsigned *at,
                          struct sf_port_request *port, struct sf_error *error)
{
    *port->device = '\0';
    for (++*at; *at < request->count && !is_keyword(request->arguments[*at]); ++*at)
        if (!add_member(port, request->arguments[*at], error))
            return false;
    return true;
}

static bool check_member_count(const struct sf_port_request *port, struct sf_error *error)
{
    unsigned count = sf_device_list_count(port->device);
    return (count >= 2 && count <= SF_MOST_MEMBERS) ||
           sf_fail(error, "a bond has at least two devices, and at most %d", SF_MOST_MEMBERS);
}

/* The words that are not attributes. */
struct other_words {
    const char *link, *vlan, *mode;
};

static const char **other_word(struct other_words *others, const char *word)
{
    return sf_word_is(word, "link")   ? &others->link
           : sf_word_is(word, "vlan") ? &others->vlan
           : sf_word_is(word, "mode") ? &others->mode
                                      : NULL;
}

static bool change_member(struct sf_port_request *port, bool adds, const char *device,
                          struct sf_error *error)
{
    if (!port->bond)
        return sf_fail(error, "%s is not a bond, so it has no members", port->name);
    if (!adds)
        return delete_member(port, device, error);
    return sf_device_list_has(port->device, device) || add_member(port, device, error);
}

static bool parse_settings(const struct sf_request *request, unsigned first,
                           struct sf_port_request *port, struct other_words *others,
                           struct sf_error *error)
{
    const char *values[MOST_KEYWORDS] = {0};
    for (unsigned i = first; i < request->count; i++) {
        const char *word = request->arguments[i];
        if (!is_keyword(word)) {
            sf_fail_usage(request->command, error);
            return sf_fail(error, "unexpected \"%.40s\"; %s", word, error->message);
        }
        const struct sf_port_attribute *attribute = sf_port_attribute_find(word);
        const char **value =
            attribute ? &values[attribute - sf_port_attributes] : other_word(others, word);
        bool is_bare = attribute && attribute->is_bare;
        if (value && *value && is_bare)
            return sf_fail(error, "\"%s\" cannot follow \"%s\"", word, *value);
        if (value && *value)
            return sf_fail(error, "\"%s\" is given twice", word);
        if (!is_bare && ++i == request->count)
            return sf_fail(error, "\"%s\" needs a value after it", word);

        const char *given = request->arguments[i];
        if (value)
            *value = given;
        else if (!change_member(port, sf_word_is(word, "add-member"), given, error))
            return false;
        if (attribute && !sf_port_attribute_parse(attribute, given, port, error))
            return false;
    }
    return !port->bond || check_member_count(port, error);
}

static bool parse_other_words(const struct other_words *others, struct sf_port_request *port,
                              struct sf_error *error)
{
    const char *mode = others->mode;
    if (mode) {
        port->bond = sf_word_is(mode, "lacp") ? SF_BOND_LACP : SF_BOND_ACTIVE_BACKUP;
        if (!sf_word_is(mode, sf_bond_mode_name(port->bond)))
            return sf_fail(error, "a bond's mode is lacp or active-backup, not \"%.40s\"", mode);
    }
    uint64_t vlan = port->vlan;
    if (others->vlan &&
        !sf_parse_number(others->vlan, "the VLAN", 1, SF_VLAN_COUNT - 2, &vlan, error))
        return false;
    port->vlan = vlan;
    return !others->link ||
           sf_copy_name(port->link, sizeof(port->link), "a port's name", others->link, error);
}

bool sf_parse_port(const struct sf_request *request, struct sf_port_request *port,
                   struct sf_error *error)
{
    char *const *arguments = request->arguments;
    *port = (struct sf_port_request){0};
    if (!sf_check_port_name(arguments[0], error) ||
        !sf_copy_name(port->name, sizeof(port->name), "a port's name", arguments[0], error))
        return false;

    unsigned at = 1;
    bool has_device = request->count > 1 && !is_keyword(arguments[1]);
    port->bond = has_device && sf_word_is(arguments[1], "bond") ? SF_BOND_LACP : SF_NO_BOND;
    if (port->bond ? !parse_members(request, &at, port, error)
                   : has_device && !sf_copy_name(port->device, sizeof(port->device), "a device",
                                                 arguments[at++], error))
        return false;

    struct other_words others = {0};
    if (!parse_settings(request, at, port, &others, error))
        return false;
    if ((has_device ? others.link || others.vlan : !others.link || !others.vlan) ||
        (others.mode && !port->bond))
        return sf_fail_usage(request->command, error);
    return parse_other_words(&others, port, error);
}

bool sf_parse_port_changes(const struct sf_request *request, struct sf_port_request *port,
                           struct sf_error *error)
{
    unsigned at = 1;
    if (request->count < 2)
        return sf_fail_usage(request->command, error);
    if (sf_word_is(request->arguments[at], "bond")) {
        if (!port->bond)
            return sf_fail(error, "%s is not a bond, so it has no members", port->name);
        if (!parse_members(request, &at, port, error))
            return false;
    }
    struct other_words others = {0};
    return parse_settings(request, at, port, &others, error) &&
           parse_other_words(&others, port, error);
}
