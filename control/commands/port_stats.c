#include "control/commands/port_stats.h"

#include "control/replay/render.h"
#include "control/router/ports.h"

static struct sf_port_totals totals_of(const struct sf_interface *port)
{
    struct sf_port_totals totals = sf_interface_totals(port);
    sf_totals_subtract(&totals, &port->cleared_totals);
    return totals;
}

static struct sf_device_stats since(struct sf_device_stats stats, struct sf_device_stats cleared)
{
    sf_device_stats_add(&stats, cleared, -1);
    return stats;
}

json_t *sf_total_verdicts_json(const struct sf_port_totals *totals)
{
    uint64_t verdicts[SF_VERDICT_COUNT];
    for (unsigned verdict = 0; verdict < SF_VERDICT_COUNT; verdict++)
        verdicts[verdict] = sf_totals_of_verdict(totals, verdict);
    return sf_verdicts_json(verdicts);
}

static json_t *with_output(json_t *json, const struct sf_port_totals *totals)
{
    const struct sf_json_field fields[] = {
        {"rx_bytes", totals->rx_bytes},
        {"tx_packets", totals->tx_packets},
        {"tx_bytes", totals->tx_bytes},
        {"tx_dropped", sf_totals_tx_dropped(totals)},
        {0},
    };
    return sf_json_with_counts(json, fields);
}

json_t *sf_with_traffic(json_t *json, const struct sf_port_totals *totals)
{
    return sf_json_with(with_output(json, totals), "reasons", sf_reasons_json(totals->reasons));
}

static json_t *with_losses(json_t *json, struct sf_device_stats device)
{
    const struct sf_json_field fields[] = {
        {"rx_missed", sf_device_stats_unseen(&device)},
        {"imissed", device.missed},
        {"rx_nombuf", device.no_buffer},
        {"rx_errors", device.receive_errors},
        {"tx_errors", device.send_errors},
        {0},
    };
    return sf_json_with_counts(json, fields);
}

static json_t *verdict_row(const struct sf_interface *port, const struct sf_port_totals *totals)
{
    const struct sf_lower_device *lower = port->lower;
    const struct sf_json_field fields[] = {
        {"sent", totals->sent},
        {"hairpinned", totals->hairpinned},
        {"rpf_dropped", totals->reasons[SF_REASON_RPF]},
        {0},
    };
    json_t *row = with_losses(
        sf_json_with_counts(json_pack("{s:s}", "name", port->request.name), fields),
        lower ? since(sf_lower_stats(lower), lower->cleared_stats) : (struct sf_device_stats){});
    return sf_json_merged(row, sf_total_verdicts_json(totals));
}

static json_t *speed_json(struct sf_link_speed speed)
{
    return speed.mbps ? json_integer(speed.mbps) : json_null();
}

static json_t *description_json(const struct sf_interface *port)
{
    return *port->request.description ? json_string(port->request.description) : json_null();
}

/* NULL without memory, and the JSON null unless the port is a bond. */
static json_t *members_json(const struct sf_interface *port)
{
    const struct sf_bond *bond = port->lower ? port->lower->bond : NULL;
    json_t *members = bond ? json_array() : json_null();
    for (unsigned i = 0; bond && i < bond->count; i++) {
        const struct sf_open_device *member = bond->members[i];
        struct sf_device_stats device = since(sf_device_stats(member), member->cleared_stats);
        const struct sf_json_field fields[] = {
            {"rx_packets", device.rx_packets},
            {"rx_bytes", device.rx_bytes},
            {"tx_packets", device.tx_packets},
            {"tx_bytes", device.tx_bytes},
            {0},
        };
        json_t *row = json_pack("{s:s, s:s, s:o}", "device", member->given.text, "state",
                                sf_member_state_name(bond->states[i]), "speed_mbps",
                                speed_json(member->speed));
        members = sf_json_appended(members, with_losses(sf_json_with_counts(row, fields), device));
    }
    return members;
}

json_t *sf_port_stats_rows(const struct sf_interface *port)
{
    struct sf_port_totals totals = totals_of(port);
    uint64_t refused[SF_REASON_COUNT] = {};
    memcpy(refused + SF_REASON_TX_FULL, totals.tx_dropped, sizeof(totals.tx_dropped));
    json_t *rest = json_pack(
        "{s:o, s:o, s:o, s:s?, s:o}", "tx_reasons", sf_reasons_json(refused), "speed_mbps",
        speed_json(sf_interface_speed(port)), "description", description_json(port), "link",
        port->parent ? port->request.link : NULL, "members", members_json(port));
    json_t *row = sf_with_traffic(verdict_row(port, &totals), &totals);
    return sf_json_appended(json_array(), sf_json_merged(row, rest));
}

json_t *sf_port_verdict_rows(const struct sf_interface *port)
{
    struct sf_port_totals totals = totals_of(port);
    return sf_json_appended(json_array(), verdict_row(port, &totals));
}

/* A bond's members get rows of their own, under it. */
json_t *sf_port_traffic_rows(const struct sf_interface *port)
{
    struct sf_port_totals totals = totals_of(port);
    json_t *row = json_pack("{s:s, s:o, s:o}", "name", port->request.name, "speed_mbps",
                            speed_json(sf_interface_speed(port)), "rx_packets",
                            sf_json_count(sf_totals_received(&totals)));
    row = sf_json_with(with_output(row, &totals), "description", description_json(port));
    json_t *rows = sf_json_appended(json_array(), row), *members = members_json(port), *member;
    size_t index;
    json_array_foreach(members, index, member) {
        json_t *text = json_sprintf("%s, %s", json_string_value(json_object_get(member, "device")),
                                    json_string_value(json_object_get(member, "state")));
        rows = sf_json_appended(rows, sf_json_with(json_copy(member), "description", text));
    }
    json_decref(members);
    return rows;
}

static json_t *with_reason_row(json_t *rows, const struct sf_interface *port, const char *direction,
                               enum sf_reason reason, uint64_t packets)
{
    if (packets == 0)
        return rows;
    return sf_json_appended(
        rows, json_pack("{s:s, s:s, s:s, s:s, s:o}", "name", port->request.name, "direction",
                        direction, "verdict", sf_verdict_name(sf_reasons[reason].verdict), "reason",
                        sf_reasons[reason].name, "packets", sf_json_count(packets)));
}

/* Plain forwarding needs no explaining. */
json_t *sf_port_reason_rows(const struct sf_interface *port)
{
    struct sf_port_totals totals = totals_of(port);
    json_t *rows = json_array();
    for (unsigned reason = SF_REASON_FORWARD + 1; reason < SF_REASON_COUNT; reason++)
        rows = with_reason_row(rows, port, "rx", reason, totals.reasons[reason]);
    for (unsigned i = 0; i < SF_TX_REASONS; i++)
        rows = with_reason_row(rows, port, "tx", SF_REASON_TX_FULL + i, totals.tx_dropped[i]);
    return rows;
}
