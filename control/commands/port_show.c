#include "control/commands/handlers.h"
#include "control/commands/reply.h"
#include "control/route_files/address.h"

static json_t *partner_json(const struct sf_lacp_link *link)
{
    if (link->hearing != SF_LACP_CURRENT)
        return json_null();
    return json_sprintf("%s key %u port %u", sf_mac_text(link->partner.system).text,
                        rte_be_to_cpu_16(link->partner.key), rte_be_to_cpu_16(link->partner.port));
}

static json_t *members_json(const struct sf_interface *port)
{
    const struct sf_bond *bond = port->lower ? port->lower->bond : NULL;
    if (!bond)
        return json_null();
    json_t *members = json_array();
    const char *rest = port->request.device;
    char device[SF_DEVICE_STRING_SIZE];
    for (unsigned i = 0; sf_device_list_next(&rest, device); i++) {
        const struct sf_device_status *status = &bond->members[i]->status;
        members = sf_json_appended(
            members, json_pack("{s:s, s:s, s:o, s:s?}", "device", device, "state",
                               sf_member_state_name(bond->states[i]), "partner",
                               partner_json(&bond->lacp.links[i]), "reason",
                               status->state == SF_DEVICE_ABSENT ? status->reason.message : NULL));
    }
    return members;
}

static json_t *port_json(const struct sf_interface *port)
{
    const struct sf_port_request *asked = &port->request;
    const char *absence = sf_interface_absence(port);
    const char *state = absence ? "absent" : sf_port_is_up(port->shared) ? "up" : "down";
    const char *device = port->parent ? NULL : asked->bond ? "bond" : asked->device;
    return json_pack("{s:s, s:s, s:s, s:i, s:s?, s:s?, s:o, s:s?, s:s?}", "name", asked->name,
                     "state", state, "mac", sf_mac_text(port->shared->mac).text, "mtu",
                     port->shared->mtu, "device", device, "link", port->parent ? asked->link : NULL,
                     "vlan", port->parent ? json_integer(asked->vlan) : json_null(), "tap",
                     *asked->tap ? asked->tap : NULL, "reason", absence);
}

static json_t *rows_for_programs(const struct sf_interface *port)
{
    const char *mode = sf_bond_mode_name(port->request.bond);
    json_t *json = sf_json_with(port_json(port), "mode", mode ? json_string(mode) : json_null());
    return sf_json_appended(json_array(), sf_json_with(json, "members", members_json(port)));
}

/* A bond's members get rows of their own, under it. */
static json_t *rows_for_people(const struct sf_interface *port)
{
    json_t *first = port_json(port), *members = members_json(port), *member;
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

bool sf_do_port_show(struct sf_request *request, struct sf_error *error)
{
    return sf_reply_by_port(request, json_object(), "ports",
                            request->json ? rows_for_programs : rows_for_people, error);
}
