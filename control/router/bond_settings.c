#include "control/router/bond_settings.h"

/* As with del-member, the device's arguments may be left out. */
static bool is_primary(const struct sf_port_request *port, const char *device)
{
    if (sf_device_list_has(port->device, port->primary) || strchr(port->primary, ','))
        return strcmp(device, port->primary) == 0;
    return strcmp(sf_device_name(device).text, sf_device_name(port->primary).text) == 0;
}

static bool check_kind(const struct sf_port_request *port,
                       const struct sf_port_attribute *attribute, struct sf_error *error)
{
    if (!attribute->only_for || attribute->only_for == port->bond ||
        strcmp(sf_port_attribute_text(attribute, port).text, attribute->words[0]) == 0)
        return true;
    if (!port->bond)
        return sf_fail(error, "%s is not a bond, so it has no %s", port->name, attribute->name);
    return sf_fail(error, "%s is only for a bond in mode %s, and %s is in mode %s", attribute->name,
                   sf_bond_mode_name(attribute->only_for), port->name,
                   sf_bond_mode_name(port->bond));
}

static bool check_min_links(const struct sf_port_request *port, struct sf_error *error)
{
    unsigned count = sf_device_list_count(port->device);
    return port->min_links <= count ||
           sf_fail(
               error,
               "with %u members and min-links %u, %s would never be up; say `min-links %u` or less",
               count, port->min_links, port->name, count);
}

static bool check_primary(const struct sf_port_request *port, struct sf_error *error)
{
    unsigned found = 0;
    char device[SF_DEVICE_STRING_SIZE];
    for (const char *rest = port->device; sf_device_list_next(&rest, device);)
        found += is_primary(port, device);
    if (found > 1)
        return sf_fail(error,
                       "%s has more than one member \"%.60s\"; give the primary with its arguments",
                       port->name, port->primary);
    return found == 1 ||
           sf_fail(
               error,
               "the primary \"%.60s\" must be a member of %s; name another, or say `primary none`",
               port->primary, port->name);
}

bool sf_bond_settings_check(const struct sf_port_request *port, struct sf_error *error)
{
    SF_FOR_EACH_PORT_ATTRIBUTE(attribute)
        if (!check_kind(port, attribute, error))
            return false;
    return (!port->bond || check_min_links(port, error)) &&
           (!*port->primary || check_primary(port, error));
}

void sf_bond_settings_apply(struct sf_bond *bond, const struct sf_port_request *port)
{
    struct sf_bond_settings settings = {port->slow_lacp, RTE_MAX(port->min_links, 1U), NULL};
    for (unsigned i = 0; i < bond->count && *port->primary; i++)
        if (is_primary(port, bond->members[i]->given.text))
            settings.primary = bond->members[i];
    sf_bond_set(bond, settings);
}
