#include "control/commands/handlers.h"
#include "control/commands/reply.h"
#include "control/igmp/link.h"
#include "control/route_files/address.h"

static const char *protocol_name(unsigned family, unsigned version)
{
    static const char *const names[][SF_IGMP_LATEST] = {{"IGMPv1", "IGMPv2", "IGMPv3"},
                                                        {NULL, "MLDv1", "MLDv2"}};
    return names[family == SF_IPV6][version - 1];
}

static json_t *querier_json(const struct sf_igmp_querier *querier)
{
    bool has_lost = querier->winner.family != SF_NO_FAMILY;
    struct sf_address own = querier->port->actions->address(querier->port, querier->family);
    return querier->is_running
               ? json_string(sf_address_text(has_lost ? &querier->winner : &own).text)
               : json_null();
}

static const char *role_of(const struct sf_igmp_querier *querier)
{
    return !querier->is_running                     ? "down"
           : querier->winner.family == SF_NO_FAMILY ? "querier"
                                                    : "non-querier";
}

static json_t *refused_json(const struct sf_igmp_port *port)
{
    static const char *const names[SF_IGMP_REFUSALS] = {
        [SF_IGMP_REFUSED_INVALID] = "invalid", [SF_IGMP_REFUSED_QUEUE_FULL] = "queue_full",
        [SF_IGMP_REFUSED_LIMIT] = "limit",     [SF_IGMP_REFUSED_NO_SOURCE] = "needs_source",
        [SF_IGMP_REFUSED_NO_ROOM] = "no_room",
    };
    json_t *counts = json_object();
    for (unsigned i = 0; i < SF_IGMP_REFUSALS; i++)
        counts = sf_json_with(counts, names[i], json_integer((json_int_t)port->refused[i]));
    return counts;
}

static json_t *port_rows(const struct sf_interface *port)
{
    if (!port->igmp || !port->request.multicast)
        return json_array();
    const struct sf_igmp_querier *igmp = &port->igmp->queriers[0], *mld = &port->igmp->queriers[1];
    const struct sf_igmp_port *shared = &port->igmp->port;
    return json_pack("[{s:s, s:s, s:o, s:s, s:o, s:i, s:i, s:o}]", "port", port->request.name,
                     "igmp", role_of(igmp), "igmp_querier", querier_json(igmp), "mld", role_of(mld),
                     "mld_querier", querier_json(mld), "memberships", shared->memberships, "limit",
                     shared->limit, "refused", refused_json(shared));
}

bool sf_do_igmp_show(struct sf_request *request, struct sf_error *error)
{
    return sf_reply_by_port(request, json_object(), "ports", port_rows, error);
}

/* `source` NULL stands for all that have no row of their own. */
static json_t *membership_json(const struct sf_interface *port, const struct sf_igmp_group *group,
                               const struct sf_igmp_source *source)
{
    uint64_t now_ns = sf_now_ns(), expires_ns = source ? source->expires_ns : group->expires_ns;
    uint64_t left_s = (RTE_MAX(expires_ns, now_ns) - now_ns) / SF_NS_PER_SECOND;
    return json_pack("{s:s, s:s, s:s, s:s, s:s, s:s, s:o}", "port", port->request.name, "group",
                     sf_address_text(&group->address).text, "source",
                     source ? sf_address_text(&source->address).text : "*", "state",
                     expires_ns ? "joined" : "blocked", "version",
                     protocol_name(group->address.family, sf_igmp_group_version(group, now_ns)),
                     "reporter", sf_address_text(&group->reporter).text, "expires_s",
                     expires_ns ? json_integer((json_int_t)left_s) : json_null());
}

static json_t *rows_of_next_group(const struct sf_interface *port, struct sf_address *last)
{
    const struct sf_igmp_group *group = NULL;
    if (port->igmp && last->family != SF_IPV6)
        group = sf_igmp_groups_after(&port->igmp->queriers[0].groups, last);
    if (port->igmp && !group)
        group = sf_igmp_groups_after(&port->igmp->queriers[1].groups,
                                     last->family == SF_IPV6 ? last : &(struct sf_address){});
    if (!group)
        return json_null();

    *last = group->address;
    json_t *rows = json_array();
    if (group->expires_ns)
        rows = sf_json_appended(rows, membership_json(port, group, NULL));
    for (unsigned i = 0; i < group->source_count; i++)
        rows = sf_json_appended(rows, membership_json(port, group, &group->sources[i]));
    return rows;
}

bool sf_do_igmp_groups(struct sf_request *request, struct sf_error *error)
{
    const struct sf_interface *only = NULL;
    if (request->count > 1)
        return sf_fail_usage(request->command, error);
    if (request->count == 1 &&
        !(only = sf_ports_named(&request->router->ports, request->arguments[0], error)))
        return false;
    return sf_reply_by_port_and_address(request, only, "memberships", rows_of_next_group, error);
}
