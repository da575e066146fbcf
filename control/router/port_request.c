#include "control/router/port_request.h"

#include <string.h>

#include "control/devices/bond.h"

static bool says_otherwise(const struct sf_port_attribute *attribute,
                           const struct sf_port_request *from, const struct sf_port_request *to)
{
    return strcmp(sf_port_attribute_text(attribute, from).text,
                  sf_port_attribute_text(attribute, to).text) != 0;
}

static void print_attributes(const struct sf_port_request *from, const struct sf_port_request *to,
                             FILE *out)
{
    SF_FOR_EACH_PORT_ATTRIBUTE(attribute) {
        if (!says_otherwise(attribute, from, to))
            continue;
        struct sf_attribute_text value = sf_port_attribute_text(attribute, to);
        if (!attribute->is_bare)
            fprintf(out, " %s", attribute->name);
        fprintf(out, !*value.text || strpbrk(value.text, " #") ? " \"%s\"" : " %s", value.text);
    }
}

void sf_port_request_print(const struct sf_port_request *port, FILE *out)
{
    fputs(port->name, out);
    if (*port->link)
        fprintf(out, " link %s vlan %u", port->link, port->vlan);
    else if (*port->device)
        fprintf(out, " %s%s", port->bond ? "bond " : "", port->device);
    if (port->bond && port->bond != SF_BOND_LACP)
        fprintf(out, " mode %s", sf_bond_mode_name(port->bond));
    print_attributes(&(struct sf_port_request){0}, port, out);
}

void sf_port_request_print_changes(const struct sf_port_request *from,
                                   const struct sf_port_request *to, FILE *out)
{
    fputs(to->name, out);
    if (strcmp(from->device, to->device) != 0)
        fprintf(out, " bond %s", to->device);
    print_attributes(from, to, out);
}

static struct sf_port_request in_effect(const struct sf_port_request *port)
{
    struct sf_port_request plain = *port;
    if (!*plain.link && plain.mtu == SF_DEFAULT_MTU)
        plain.mtu = 0;
    return plain;
}

static unsigned effects_between(const struct sf_port_request *from,
                                const struct sf_port_request *to, bool *interrupts)
{
    struct sf_port_request before = in_effect(from), after = in_effect(to);
    unsigned effects = 0;
    SF_FOR_EACH_PORT_ATTRIBUTE(attribute) {
        if (!says_otherwise(attribute, &before, &after))
            continue;
        /* A VLAN has no device to restart. */
        unsigned own = attribute->effects & ~(*to->link ? SF_RESTARTS_DEVICE : 0);
        effects |= own;
        *interrupts |= attribute->interrupts && own != SF_SETS_PORT;
    }
    return effects;
}

unsigned sf_port_request_effects(const struct sf_port_request *from,
                                 const struct sf_port_request *to)
{
    return effects_between(from, to, &(bool){false});
}

static enum sf_port_difference compare_members(const char *from, const char *to)
{
    bool keeps_one = false;
    char device[SF_DEVICE_STRING_SIZE];
    for (const char *rest = to; sf_device_list_next(&rest, device);) {
        if (sf_device_list_has(from, device))
            keeps_one = true;
        else if (sf_device_list_clashes(from, device)) /* it cannot be open twice */
            return SF_PORT_REPLACED;
    }
    return keeps_one ? SF_PORT_SETTABLE : SF_PORT_INTERRUPTED;
}

enum sf_port_difference sf_port_request_compare(const struct sf_port_request *from,
                                                const struct sf_port_request *to)
{
    enum sf_port_difference devices = SF_PORT_SAME;
    if (strcmp(from->device, to->device) != 0)
        devices = to->bond ? compare_members(from->device, to->device) : SF_PORT_REPLACED;
    if (devices == SF_PORT_REPLACED || from->bond != to->bond || from->vlan != to->vlan ||
        strcmp(from->link, to->link) != 0)
        return SF_PORT_REPLACED;

    bool interrupts = devices == SF_PORT_INTERRUPTED;
    if (!effects_between(from, to, &interrupts) && devices == SF_PORT_SAME)
        return SF_PORT_SAME;
    return interrupts && !from->down ? SF_PORT_INTERRUPTED : SF_PORT_SETTABLE;
}
