#include "control/commands/handlers.h"
#include "control/commands/link_show.h"
#include "control/commands/reply.h"
#include "control/route_files/address.h"

static json_t *partner_json(const struct sf_lacp_link *link)
{
    if (link->hearing != SF_LACP_CURRENT)
        return json_null();
    return json_sprintf("%s key %u port %u", sf_mac_text(link->partner.system).text,
                        rte_be_to_cpu_16(link->partner.key), rte_be_to_cpu_16(link->partner.port));
}

/* Of a bond, what every running member steers. */
static json_t *port_steered_json(const struct sf_interface *port)
{
    const struct sf_lower_device *lower = sf_interface_lower(port);
    unsigned steered = lower && sf_lower_find(lower, SF_DEVICE_RUNNING) ? ~0U : 0;
    for (unsigned i = 0; steered && i < lower->count; i++)
        if (lower->devices[i]->status.state == SF_DEVICE_RUNNING)
            steered &= lower->devices[i]->status.steering.steered;
    return steered ? json_string(sf_steered_text(steered)) : json_null();
}

/* The reason is long, so a table has it last. */
static json_t *reason_last(json_t *row)
{
    json_t *reason = json_incref(json_object_get(row, "reason"));
    json_object_del(row, "reason");
    return sf_json_with(row, "reason", reason);
}

static json_t *members_json(const struct sf_interface *port,
                            json_t *(*with_link)(json_t *, const struct sf_open_device *))
{
    const struct sf_bond *bond = port->lower ? port->lower->bond : NULL;
    if (!bond)
        return json_null();
    json_t *members = json_array();
    for (unsigned i = 0; i < bond->count; i++) {
        const char *device = bond->members[i]->given.text;
        const struct sf_device_status *status = &bond->members[i]->status;
        json_t *row = json_pack("{s:s, s:s, s:o, s:s?, s:s?}", "device", device, "state",
                                sf_member_state_name(bond->states[i]), "partner",
                                partner_json(&bond->lacp.links[i]), "steered",
                                sf_steered_text(status->steering.steered), "reason",
                                status->state == SF_DEVICE_ABSENT ? status->reason.message : NULL);
        members = sf_json_appended(members, reason_last(with_link(row, bond->members[i])));
    }
    return members;
}

/* NULL unless the operator has shut it. */
static const char *why_shut(const struct sf_interface *port)
{
    return port->request.down                           ? "administratively down"
           : port->parent && port->parent->request.down ? "its link is administratively down"
                                                        : NULL;
}

static json_t *port_json(const struct sf_interface *port)
{
    const struct sf_port_request *asked = &port->request;
    const char *shut = why_shut(port), *absence = shut ? NULL : sf_interface_absence(port);
    if (!shut && !absence && port->lower && port->lower->bond &&
        port->lower->bond->lacp.has_too_few)
        shut = "fewer members are ready than min-links";
    const char *state = absence ? "absent" : sf_port_is_up(port->shared) ? "up" : "down";
    const char *device = port->parent ? NULL : asked->bond ? "bond" : asked->device;
    return json_pack("{s:s, s:s, s:s, s:i, s:s?, s:s?, s:o, s:s?, s:s?}", "name", asked->name,
                     "state", state, "mac", sf_mac_text(port->shared->mac).text, "mtu",
                     port->shared->mtu, "device", device, "link", port->parent ? asked->link : NULL,
                     "vlan", port->parent ? json_integer(asked->vlan) : json_null(), "tap",
                     *asked->tap ? asked->tap : NULL, "reason", shut ? shut : absence);
}

/* Adds each attribute that `json` does not give as it is in effect. */
static json_t *with_attributes(json_t *json, const struct sf_interface *port)
{
    json = sf_with_link(json, port);
    SF_FOR_EACH_PORT_ATTRIBUTE(attribute) {
        char key[32];
        snprintf(key, sizeof(key), "%s", attribute->name);
        for (char *dash; (dash = strchr(key, '-'));)
            *dash = '_';
        /* No reply speaks of VRFs until they are in use. */
        if (json_object_get(json, key) || attribute->effects & SF_MOVES_ROUTES ||
            attribute->only_for)
            continue;
        struct sf_attribute_text value = sf_port_attribute_text(attribute, &port->request);
        json = sf_json_with(json, key, *value.text ? json_string(value.text) : json_null());
    }
    json = sf_json_with(json, "steered", port_steered_json(port));
    const struct sf_port_request *asked = &port->request;
    if (asked->bond == SF_BOND_ACTIVE_BACKUP)
        return sf_json_with(json, "primary",
                            *asked->primary ? json_string(asked->primary) : json_null());
    if (asked->bond == SF_BOND_LACP) {
        json = sf_json_with(json, "lacp_rate", json_string(asked->slow_lacp ? "slow" : "fast"));
        json = sf_json_with(json, "min_links", json_integer(RTE_MAX(asked->min_links, 1U)));
    }
    return json;
}

static json_t *rows_for_programs(const struct sf_interface *port)
{
    const char *mode = sf_bond_mode_name(port->request.bond);
    json_t *json = sf_json_with(port_json(port), "mode", mode ? json_string(mode) : json_null());
    return sf_json_appended(
        json_array(),
        with_attributes(sf_json_with(json, "members", members_json(port, sf_with_member_link)),
                        port));
}

/* A bond's members get rows of their own, under it. */
static json_t *rows_for_people(const struct sf_interface *port)
{
    json_t *first = reason_last(sf_with_link_summary(port_json(port), port));
    json_t *members = members_json(port, sf_with_member_summary), *member;
    if (port->request.bond)
        first = sf_json_with(first, "device",
                             json_sprintf("bond, %s", sf_bond_mode_name(port->request.bond)));
    json_t *rows = sf_json_appended(json_array(), first);
    size_t index;
    json_array_foreach(members, index, member) {
        const char *partner = json_string_value(json_object_get(member, "partner"));
        json_t *row = json_copy(member);
        rows = sf_json_appended(
            rows, partner ? sf_json_with(row, "reason", json_sprintf("partner %s", partner)) : row);
    }
    json_decref(members);
    return rows;
}

static bool show_one(struct sf_request *request, struct sf_error *error)
{
    const struct sf_router *router = request->router;
    const struct sf_interface *port =
        sf_ports_named(&request->router->ports, request->arguments[0], error);
    if (!port)
        return false;
    json_t *rows = rows_for_programs(port), *row = json_incref(json_array_get(rows, 0));
    json_decref(rows);
    if (!request->json || sf_vrfs_are_in_use(&router->vrfs))
        row = sf_json_with(row, "vrf", json_string(sf_vrf_of(router, port)->name));
    if (request->json)
        return sf_reply(request, json_pack("{s:[o]}", "ports", row), error);

    /* The tables come last. */
    json_object_del(row, "module");
    json_object_del(row, "members");
    if (port->lower && port->lower->bond)
        row = sf_json_with(row, "members", members_json(port, sf_with_member_summary));
    return sf_reply(request, sf_json_with(row, "modules", sf_module_rows(port)), error);
}

bool sf_do_port_show(struct sf_request *request, struct sf_error *error)
{
    if (request->count > 0)
        return request->count == 1 ? show_one(request, error)
                                   : sf_fail_usage(request->command, error);
    return sf_reply_by_port(request, json_object(), "ports",
                            request->json ? rows_for_programs : rows_for_people, error);
}
