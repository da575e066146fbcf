/* Written as it goes, since a million ranges as one JSON value would take gigabytes. The only
 * strings are addresses and the names of ports and VRFs, none of which needs escaping. */
#include <inttypes.h>

#include "control/route_files/address.h"
#include "control/whatif/report.h"

static void write_decimal(sf_address_count count, FILE *out)
{
    const uint64_t group = UINT64_C(10'000'000'000'000'000'000);
    if (count < group) {
        fprintf(out, "%" PRIu64, (uint64_t)count);
        return;
    }
    write_decimal(count / group, out);
    fprintf(out, "%019" PRIu64, (uint64_t)(count % group));
}

/* IPv6's count is a string, since most readers of JSON would round it or refuse it. */
static void write_amount(const struct sf_comparison *comparison, const struct sf_amount *amount,
                         FILE *out)
{
    fprintf(out, "\"packets\": %" PRIu64 ", \"bytes\": %" PRIu64, amount->packets, amount->bytes);
    if (comparison->packets > 0)
        return;
    fprintf(out, ", \"mroutes\": %" PRIu64 ", \"ipv4_addresses\": %" PRIu64, amount->mroutes,
            amount->ipv4);
    fputs(", \"ipv6_addresses\": \"", out);
    write_decimal(amount->ipv6, out);
    fputc('"', out);
}

/* `text` is short, or NULL for null. With fprintf, a full table would take a second longer. */
static void write_member(const char *key, const char *text, FILE *out)
{
    char member[128], *end = stpcpy(stpcpy(member, "\""), key);
    end = text ? stpcpy(stpcpy(stpcpy(end, "\": \""), text), "\", ") : stpcpy(end, "\": null, ");
    fwrite(member, 1, end - member, out);
}

static void write_address(const char *key, const struct sf_address *address, FILE *out)
{
    write_member(key, address->family ? sf_address_text(address).text : NULL, out);
}

static void write_paths(const struct sf_fate *fate, FILE *out)
{
    fputs("\"paths\": [", out);
    for (unsigned i = 0; i < fate->path_count; i++) {
        fputs(i ? ", {" : "{", out);
        write_member("port", fate->paths[i].port, out);
        write_address("gateway", &fate->paths[i].gateway, out);
        fprintf(out, "\"weight\": %u}", fate->paths[i].weight);
    }
    fputc(']', out);
}

static void write_ports(const struct sf_fate *fate, FILE *out)
{
    fputs("\"ports\": [", out);
    for (unsigned i = 0; i < fate->path_count; i++)
        fprintf(out, "%s\"%s\"", i ? ", " : "", fate->paths[i].port);
    fputc(']', out);
}

static void write_side(const struct sf_difference *difference, unsigned which, FILE *out)
{
    const struct sf_fate *fate = difference->fates[which];
    bool has_route = difference->vrf && difference->subject != SF_A_STREAM;
    fputs(which == SF_BEFORE ? "\"before\": {" : ", \"after\": {", out);
    if (has_route) {
        unsigned length = difference->lengths[which];
        struct sf_prefix prefix = sf_prefix_of(&difference->destination, length);
        write_member("prefix", length == SF_NO_MATCH ? NULL : sf_prefix_text(&prefix).text, out);
    }
    write_member("reason", sf_fate_reason_name(fate->reason), out);
    if (*fate->iif)
        write_member("iif", fate->iif, out);
    (has_route ? write_paths : write_ports)(fate, out);
    fputc('}', out);
}

static void write_subject(const struct sf_difference *difference, FILE *out)
{
    write_member("vrf", difference->vrf, out);
    if (difference->subject == SF_A_STREAM) {
        write_address("source", &difference->source, out);
        write_address("group", &difference->destination, out);
        return;
    }
    struct sf_prefix prefix = sf_difference_prefix(difference);
    write_member("prefix", sf_prefix_text(&prefix).text, out);
    if (difference->subject == SF_A_RANGE) {
        write_address("first", &difference->destination, out);
        write_address("last", &difference->last, out);
    }
}

static void write_list(const struct sf_comparison *comparison, const char *key,
                       const struct sf_differences *list, enum sf_shift shift, FILE *out)
{
    const char *separator = "\n{";
    fprintf(out, ", \"%s\": [", key);
    for (size_t i = 0; i < list->count; i++) {
        const struct sf_difference *difference = &list->rows[i];
        if (difference->shift != shift)
            continue;
        fputs(separator, out);
        separator = ",\n{";
        if (difference->vrf)
            write_subject(difference, out);
        write_side(difference, SF_BEFORE, out);
        write_side(difference, SF_AFTER, out);
        if (!difference->vrf || comparison->packets > 0) {
            fputs(", ", out);
            write_amount(comparison, &difference->amount, out);
        }
        fputc('}', out);
    }
    fputc(']', out);
}

static void write_scenario(const struct sf_comparison *comparison,
                           const struct sf_scenario *scenario, FILE *out)
{
    const struct sf_tally *tally = &scenario->tally;
    for (enum sf_shift shift = 0; shift < SF_UNCHANGED; shift++) {
        fprintf(out, ",\n\"%s\": {", sf_shift_name(shift));
        write_amount(comparison, &tally->totals[shift], out);
        write_list(comparison, "ports", &tally->by_ports, shift, out);
        if (!scenario->link) {
            if (comparison->packets > 0)
                write_list(comparison, "prefixes", &tally->by_prefix, shift, out);
            else
                write_list(comparison, "ranges", &tally->ranges, shift, out);
            write_list(comparison, "streams", &tally->streams, shift, out);
        }
        fputc('}', out);
    }
}

void sf_whatif_write_json(const struct sf_comparison *comparison, FILE *out)
{
    fprintf(out, "{\"packets\": %" PRIu64 ", \"bytes\": %" PRIu64 ", \"reasons_before\": {",
            comparison->packets, comparison->bytes);
    const char *separator = "";
    for (unsigned reason = 0; reason <= SF_INGRESS_DOWN; reason++) {
        if (comparison->reasons_before[reason] == 0)
            continue;
        fprintf(out, "%s\"%s\": %" PRIu64, separator, sf_fate_reason_name(reason),
                comparison->reasons_before[reason]);
        separator = ", ";
    }
    fputc('}', out);
    if (!comparison->fails_each) {
        write_scenario(comparison, comparison->scenarios, out);
        fputs("}\n", out);
        return;
    }
    fputs(", \"failures\": [", out);
    for (unsigned i = 0; i < comparison->scenario_count; i++) {
        fprintf(out, "%s\n{\"port\": \"%s\"", i ? "," : "", comparison->scenarios[i].link);
        write_scenario(comparison, &comparison->scenarios[i], out);
        fputc('}', out);
    }
    fputs("]}\n", out);
}
