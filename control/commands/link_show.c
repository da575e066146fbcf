#include "control/commands/link_show.h"

#include <math.h>

static json_t *count_or_null(unsigned count)
{
    return count ? json_integer(count) : json_null();
}

static json_t *word_or_null(const char *word)
{
    return word && *word ? json_string(word) : json_null();
}

static json_t *hundredths(double value)
{
    return json_real(round(100 * value) / 100);
}

static json_t *module_json(const struct sf_module *module)
{
    if (!module->type)
        return json_null();
    json_t *lanes = json_array();
    for (unsigned i = 0; i < module->lane_count; i++)
        lanes = sf_json_appended(
            lanes, json_pack("{s:o, s:o}", "tx_dbm",
                             module->measures_tx ? hundredths(module->tx_dbm[i]) : json_null(),
                             "rx_dbm", hundredths(module->rx_dbm[i])));
    return json_pack("{s:s, s:o, s:o, s:o, s:o, s:o, s:o}", "type", module->type, "vendor",
                     word_or_null(module->vendor), "part", word_or_null(module->part), "serial",
                     word_or_null(module->serial), "wavelength_nm",
                     count_or_null(module->wavelength_nm), "temperature_c",
                     module->lane_count ? hundredths(module->temperature_c) : json_null(), "lanes",
                     lanes);
}

static json_t *facts_json(const struct sf_link_facts *facts)
{
    return json_pack("{s:o, s:o, s:o, s:o, s:o}", "driver", word_or_null(facts->limits.driver),
                     "fec_active", word_or_null(facts->fec), "pause_active",
                     word_or_null(facts->pause), "rx_ring", count_or_null(facts->rx_descriptors),
                     "tx_ring", count_or_null(facts->tx_descriptors));
}

/* A member that does not know, such as one that is down, has no say. */
static json_t *agreed_facts(const struct sf_lower_device *lower)
{
    json_t *agreed = facts_json(&(struct sf_link_facts){0}), *disputed = json_object(), *value;
    for (unsigned i = 0; lower && i < lower->count; i++) {
        json_t *own = facts_json(sf_device_facts(lower->devices[i]));
        const char *key;
        json_object_foreach(own, key, value) {
            json_t *so_far = json_object_get(agreed, key);
            if (json_is_null(so_far))
                json_object_set(agreed, key, value);
            else if (!json_is_null(value) && !json_equal(so_far, value))
                json_object_set(disputed, key, json_null());
        }
        json_decref(own);
    }
    return sf_json_merged(agreed, disputed);
}

static json_t *with_speed(json_t *row, struct sf_link_speed speed)
{
    const char *duplex = speed.is_half_duplex ? "half" : "full";
    return sf_json_with(sf_json_with(row, "speed_mbps", count_or_null(speed.mbps)), "duplex",
                        word_or_null(speed.mbps ? duplex : NULL));
}

static json_t *with_summary(json_t *row, struct sf_link_speed speed, json_t *facts)
{
    row = sf_json_with(row, "speed_mbps", count_or_null(speed.mbps));
    row = sf_json_with(row, "driver", json_incref(json_object_get(facts, "driver")));
    json_decref(facts);
    return row;
}

json_t *sf_with_link_summary(json_t *row, const struct sf_interface *port)
{
    return with_summary(row, sf_interface_speed(port), agreed_facts(sf_interface_lower(port)));
}

json_t *sf_with_member_summary(json_t *row, const struct sf_open_device *member)
{
    return with_summary(row, member->speed, facts_json(sf_device_facts(member)));
}

json_t *sf_with_link(json_t *row, const struct sf_interface *port)
{
    const struct sf_port_request *asked = &(port->parent ? port->parent : port)->request;
    static const char *const settings[] = {"speed", "fec", "pause"};
    for (size_t i = 0; i < RTE_DIM(settings); i++) {
        const struct sf_port_attribute *attribute = sf_port_attribute_find(settings[i]);
        row = sf_json_with(row, settings[i],
                           json_string(sf_port_attribute_text(attribute, asked).text));
    }
    row = sf_json_merged(with_speed(row, sf_interface_speed(port)),
                         agreed_facts(sf_interface_lower(port)));
    /* Also while the device is absent or shut. */
    if (asked->link_settings.rx_ring)
        row = sf_json_with(row, "rx_ring", json_integer(asked->link_settings.rx_ring));
    if (asked->link_settings.tx_ring)
        row = sf_json_with(row, "tx_ring", json_integer(asked->link_settings.tx_ring));
    bool has_own = port->lower && !port->lower->bond;
    return sf_json_with(row, "module",
                        has_own ? module_json(&sf_device_facts(port->lower->devices[0])->module)
                                : json_null());
}

json_t *sf_with_member_link(json_t *row, const struct sf_open_device *member)
{
    const struct sf_link_facts *facts = sf_device_facts(member);
    return sf_json_with(sf_json_merged(with_speed(row, member->speed), facts_json(facts)), "module",
                        module_json(&facts->module));
}

static json_t *reading(bool is_known, const char *format, double value)
{
    return is_known ? json_sprintf(format, value) : json_null();
}

static json_t *lane_row(const struct sf_open_device *device, unsigned lane)
{
    const struct sf_module *module = &sf_device_facts(device)->module;
    bool measures = module->lane_count > 0;
    json_t *row = json_object();
    if (lane == 0)
        row = sf_json_merged(
            row, json_pack("{s:s, s:s, s:s, s:s, s:s, s:o, s:o}", "device", device->name.text,
                           "module", module->type, "vendor", module->vendor, "part", module->part,
                           "serial", module->serial, "wavelength",
                           reading(module->wavelength_nm, "%.0f nm", module->wavelength_nm),
                           "temperature", reading(measures, "%.1f C", module->temperature_c)));
    row = sf_json_with(row, "tx", reading(module->measures_tx, "%.2f dBm", module->tx_dbm[lane]));
    return sf_json_with(row, "rx", reading(measures, "%.2f dBm", module->rx_dbm[lane]));
}

json_t *sf_module_rows(const struct sf_interface *port)
{
    json_t *rows = json_array();
    for (unsigned i = 0; port->lower && i < port->lower->count; i++) {
        const struct sf_open_device *device = port->lower->devices[i];
        const struct sf_module *module = &sf_device_facts(device)->module;
        for (unsigned lane = 0; module->type && lane < RTE_MAX(module->lane_count, 1U); lane++)
            rows = sf_json_appended(rows, lane_row(device, lane));
    }
    return rows;
}
