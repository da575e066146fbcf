/* FRR's `show ip route json`: for each prefix, a list of routes. With `vrf all`, later releases put
 * each VRF's prefixes in an object under its name. Early ones have no "installed" and no "vrfName".
 *
 *     {"203.0.113.0/24": [{"selected": true, "installed": true, "vrfName": "default",
 *                          "nexthops": [{"fib": true, "interfaceName": "ens1"}]}]}
 */
#include "control/route_files/address.h"
#include "control/route_files/formats/json.h"

#define TEXT_SIZE 128

/* What is wrong with a route matters only if it turns out to be selected, and of a wanted table. */
struct entry {
    struct sf_route *route;
    bool sound;
    struct sf_error fault;
};

static bool take_flag(struct sf_scanner *scanner)
{
    return sf_token_is(sf_scan_scalar(scanner), "true");
}

/* Label 3, implicit null, is never sent. */
static bool take_labels(struct sf_scanner *scanner)
{
    bool any = false;
    for (sf_scan_open(scanner, '['); sf_scan_element(scanner);)
        any |= !sf_token_is(sf_scan_scalar(scanner), "3");
    return any;
}

static void read_next_hop(struct sf_scanner *scanner, struct entry *entry)
{
    char texts[3][TEXT_SIZE];
    const char *gateway = NULL, *port = NULL, *weight = NULL, *unsupported = NULL;
    bool installed = false, recursive = false, discards = false, rejects = false, prohibits = false;
    struct sf_token key;
    for (sf_scan_open(scanner, '{'); sf_scan_member(scanner, &key);) {
        if (sf_token_is(key, "ip")) {
            gateway = sf_scan_text(scanner, texts[0], TEXT_SIZE);
        } else if (sf_token_is(key, "interfaceName")) {
            port = sf_scan_text(scanner, texts[1], TEXT_SIZE);
        } else if (sf_token_is(key, "weight")) {
            weight = sf_scan_text(scanner, texts[2], TEXT_SIZE);
        } else if (sf_token_is(key, "fib")) {
            installed = take_flag(scanner);
        } else if (sf_token_is(key, "recursive")) {
            recursive = take_flag(scanner);
        } else if (sf_token_is(key, "unreachable") || sf_token_is(key, "blackhole")) {
            discards |= take_flag(scanner);
        } else if (sf_token_is(key, "reject")) {
            rejects = take_flag(scanner);
        } else if (sf_token_is(key, "admin-prohibited") || sf_token_is(key, "adminProhibited")) {
            prohibits = take_flag(scanner);
        } else if (sf_token_is(key, "labels")) {
            unsupported = take_labels(scanner) ? "labels" : unsupported;
        } else {
            if (sf_token_is(key, "seg6") || sf_token_is(key, "seg6local"))
                unsupported = "seg6";
            sf_scan_skip(scanner);
        }
    }

    if (!installed || recursive || !entry->sound)
        return;
    enum sf_route_kind kind = prohibits ? SF_ROUTE_PROHIBIT
                              : rejects ? SF_ROUTE_UNREACHABLE
                                        : SF_ROUTE_BLACKHOLE;
    if (unsupported)
        entry->sound = sf_route_unsupported(unsupported, &entry->fault);
    else if (discards || rejects || prohibits)
        entry->sound = sf_route_set_kind(entry->route, kind, &entry->fault);
    else
        entry->sound = sf_route_add_named_path(entry->route, gateway, port, weight, &entry->fault);
}

static bool read_route(struct sf_reader *reader, struct sf_scanner *scanner, const char *prefix,
                       const char *vrf)
{
    struct sf_route *route = &reader->route;
    struct entry entry;
    entry.route = route;
    sf_route_start(route);
    entry.sound = strchr(prefix, ' ') ? sf_route_unsupported("from", &entry.fault)
                                      : sf_parse_prefix(prefix, &route->prefix, &entry.fault);

    char own_vrf[SF_TABLE_NAME_SIZE], table[SF_TABLE_NAME_SIZE] = "254";
    char vrf_id[16] = "0";
    bool selected = false, installed = true, is_local = false;
    unsigned long line = scanner->line;
    struct sf_token key;
    for (sf_scan_open(scanner, '{'); sf_scan_member(scanner, &key);) {
        if (sf_token_is(key, "selected"))
            selected = take_flag(scanner);
        else if (sf_token_is(key, "installed"))
            installed &= take_flag(scanner);
        else if (sf_token_is(key, "queued") || sf_token_is(key, "failed"))
            installed &= !take_flag(scanner);
        else if (sf_token_is(key, "vrfId"))
            sf_scan_text(scanner, vrf_id, sizeof(vrf_id));
        else if (sf_token_is(key, "protocol"))
            is_local = sf_token_is(sf_scan_scalar(scanner), "local");
        else if (sf_token_is(key, "vrfName"))
            vrf = sf_scan_text(scanner, own_vrf, sizeof(own_vrf));
        else if (sf_token_is(key, "table"))
            sf_scan_text(scanner, table, sizeof(table));
        else if (sf_token_is(key, "nexthops"))
            for (sf_scan_open(scanner, '['); sf_scan_element(scanner);)
                read_next_hop(scanner, &entry);
        else
            sf_scan_skip(scanner);
    }

    if (!vrf && !*reader->asked_table && strcmp(vrf_id, "0") != 0)
        snprintf(own_vrf, sizeof(own_vrf), "vrf-id-%s", vrf_id);
    else if (!vrf)
        snprintf(own_vrf, sizeof(own_vrf), "%s",
                 *reader->asked_table ? reader->asked_table : "default");
    vrf = vrf ?: own_vrf;
    const char *name = strcmp(vrf, "default") != 0 ? vrf : sf_word_in(table, "254 0") ? "" : table;
    if (scanner->failed || !selected || !sf_sink_takes(reader->sink, name))
        return !scanner->failed;
    if (!entry.sound) {
        *reader->error = entry.fault;
        return sf_sink_fail_at(reader->sink, line, reader->error);
    }
    if (!installed || (route->kind == SF_ROUTE_UNICAST && route->path_count == 0)) {
        reader->sink->unused++;
        return true;
    }
    if (is_local) {
        route->kind = SF_ROUTE_LOCAL;
        route->path_count = 0;
    }
    memcpy(route->table, name, strlen(name) + 1);
    reader->route_line = line;
    return sf_reader_flush(reader);
}

static bool read_prefixes(struct sf_reader *reader, struct sf_scanner *scanner, const char *vrf,
                          bool may_hold_vrfs)
{
    struct sf_token key;
    sf_scan_open(scanner, '{');
    while (sf_scan_slide(scanner), sf_scan_member(scanner, &key)) {
        char name[TEXT_SIZE];
        bool is_vrf = may_hold_vrfs && sf_scan_look(scanner) == '{';
        sf_scan_copy(scanner, key, name, is_vrf ? SF_TABLE_NAME_SIZE : sizeof(name));
        if (is_vrf) {
            if (!read_prefixes(reader, scanner, name, false))
                return false;
            continue;
        }
        for (sf_scan_open(scanner, '['); sf_scan_element(scanner); sf_scan_slide(scanner))
            if (!read_route(reader, scanner, name, vrf))
                return false;
    }
    return !scanner->failed;
}

bool sf_read_frr_json(struct sf_reader *reader, struct sf_scanner *scanner)
{
    return read_prefixes(reader, scanner, NULL, true);
}
