/* port add and port del. */
#include "control/commands/handlers.h"
#include "control/route_files/address.h"
#include "control/route_files/words.h"
#include "control/router/lifecycle.h"
#include "control/router/opening.h"

static bool copy_name(char *name, size_t size, const char *what, const char *given,
                      struct sf_error *error)
{
    if (!given)
        return true;
    if (!*given || strlen(given) >= size)
        return sf_fail(error, "%s must have from 1 to %zu characters", what, size - 1);
    /* So that it is one word, in a reply and in the saved state. */
    for (const char *c = given; *c; c++)
        if (*c <= ' ' || *c > '~' || *c == '"' || *c == '#')
            return sf_fail(error, "%s must be printable ASCII, with no blank, quote or #", what);
    memcpy(name, given, strlen(given) + 1);
    return true;
}

static bool copy_number(unsigned *number, const char *what, unsigned least, unsigned most,
                        const char *given, struct sf_error *error)
{
    uint64_t value = 0;
    if (given && !sf_parse_number(given, what, least, most, &value, error))
        return false;
    *number = value;
    return true;
}

#define KEYWORDS "link vlan mac mtu tap vrf mode"

static bool parse_bond(char *const *members, unsigned count, const char *mode,
                       struct sf_port_request *port, struct sf_error *error)
{
    if (count < 2 || count > SF_MOST_MEMBERS)
        return sf_fail(error, "a bond has at least two devices, and at most %d", SF_MOST_MEMBERS);
    port->bond = mode && !sf_word_is(mode, "lacp") ? SF_BOND_ACTIVE_BACKUP : SF_BOND_LACP;
    if (mode && !sf_word_is(mode, sf_bond_mode_name(port->bond)))
        return sf_fail(error, "a bond's mode is lacp or active-backup, not \"%.40s\"", mode);
    for (size_t i = 0, used = 0; i < count; i++) {
        char device[SF_DEVICE_STRING_SIZE];
        if (!copy_name(device, sizeof(device), "a device", members[i], error))
            return false;
        used += snprintf(port->device + used, sizeof(port->device) - used, "%s%s", i ? " " : "",
                         device);
        if (used >= sizeof(port->device))
            return sf_fail(error, "a bond's devices must fit in %zu characters together",
                           sizeof(port->device) - 1);
    }
    return true;
}

static bool parse_port(const struct sf_request *request, struct sf_port_request *port,
                       struct sf_error *error)
{
    enum {
        LINK,
        VLAN,
        MAC,
        MTU,
        TAP,
        VRF,
        MODE
    };
    struct sf_keyword given[] = {
        {.name = "link"}, {.name = "vlan"}, {.name = "mac"},  {.name = "mtu"},
        {.name = "tap"},  {.name = "vrf"},  {.name = "mode"}, {0}};
    char *const *arguments = request->arguments;
    bool has_device = request->count > 1 && !sf_word_in(arguments[1], KEYWORDS);
    bool is_bond = has_device && sf_word_is(arguments[1], "bond");
    unsigned keywords_at = 1 + has_device;
    while (is_bond && keywords_at < request->count && !sf_word_in(arguments[keywords_at], KEYWORDS))
        keywords_at++;
    if (!sf_take_keywords(request, keywords_at, given, error))
        return false;
    if ((has_device ? given[LINK].value || given[VLAN].value
                    : !given[LINK].value || !given[VLAN].value) ||
        (given[MODE].value && !is_bond))
        return sf_fail_usage(request->command, error);

    port->has_mac = given[MAC].value != NULL;
    return sf_check_port_name(arguments[0], error) &&
           copy_name(port->name, sizeof(port->name), "a port's name", arguments[0], error) &&
           (is_bond ? parse_bond(arguments + 2, keywords_at - 2, given[MODE].value, port, error)
                    : copy_name(port->device, sizeof(port->device), "a device",
                                has_device ? arguments[1] : NULL, error)) &&
           copy_name(port->link, sizeof(port->link), "a port's name", given[LINK].value, error) &&
           copy_name(port->tap, sizeof(port->tap), "a TAP name", given[TAP].value, error) &&
           (!given[VRF].value || sf_vrfs_named(&request->router->vrfs, given[VRF].value, error)) &&
           copy_name(port->vrf, sizeof(port->vrf), "a VRF's name", given[VRF].value, error) &&
           copy_number(&port->vlan, "the VLAN", 1, SF_VLAN_COUNT - 2, given[VLAN].value, error) &&
           copy_number(&port->mtu, "the MTU", SF_MIN_MTU, SF_MAX_MTU, given[MTU].value, error) &&
           (!port->has_mac || sf_parse_mac(given[MAC].value, port->mac, error));
}

bool sf_do_port_add(struct sf_request *request, struct sf_error *error)
{
    struct sf_port_request port = {0};
    if (!parse_port(request, &port, error))
        return false;
    if (request->restoring && sf_ports_find(&request->router->ports, port.name))
        return true;
    /* One missing NIC must not keep the router from starting. */
    bool may_wait = request->origin == SF_FROM_CONFIG || request->restoring;
    request->job = sf_open_port(request->router, &port, request->origin, may_wait, error);
    return request->job != NULL;
}

bool sf_do_port_del(struct sf_request *request, struct sf_error *error)
{
    if (request->count != 1)
        return sf_fail_usage(request->command, error);
    struct sf_interface *port =
        sf_ports_named(&request->router->ports, request->arguments[0], error);
    if (!port)
        return request->restoring;
    request->job = sf_router_delete_port(request->router, port, error);
    request->in_force = request->job != NULL;
    return request->in_force;
}
