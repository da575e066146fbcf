#include "control/whatif/summary.h"

#include <stdarg.h>

#include "control/base/json.h"
#include "control/route_files/address.h"
#include "control/whatif/number.h"

#define MOST_PATHS_SHOWN 4

struct words {
    char text[600];
};

SF_PRINTF(2) static void say(struct words *words, const char *format, ...)
{
    size_t length = strlen(words->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(words->text + length, sizeof(words->text) - length, format, arguments);
    va_end(arguments);
}

static json_t *json_of(struct words words)
{
    sf_make_printable(words.text);
    return json_string(words.text);
}

static const char *plural(uint64_t count, const char *ending)
{
    return count == 1 ? "" : ending;
}

/* Nobody reads 39 digits. */
static struct sf_short_text ipv6_count_text(sf_address_count count)
{
    if (count <= UINT32_MAX)
        return sf_count_text((uint64_t)count);
    unsigned power = 0;
    while (count >> power > 1)
        power++;
    struct sf_short_text text;
    if (count == (sf_address_count)1 << power)
        snprintf(text.text, sizeof(text.text), "2^%u", power);
    else
        snprintf(text.text, sizeof(text.text), "%.3g", (double)count);
    return text;
}

static struct words amount_words(const struct sf_amount *amount)
{
    struct words words = {};
    if (amount->packets)
        say(&words, "%s packet%s", sf_count_text(amount->packets).text,
            plural(amount->packets, "s"));
    if (amount->ipv4)
        say(&words, "%s IPv4", sf_count_text(amount->ipv4).text);
    if (amount->ipv6)
        say(&words, "%s%s IPv6", amount->ipv4 ? " and " : "", ipv6_count_text(amount->ipv6).text);
    if (amount->ipv4 || amount->ipv6)
        say(&words, " address%s", amount->ipv4 + amount->ipv6 == 1 ? "" : "es");
    if (amount->mroutes)
        say(&words, "%s%s mroute%s", *words.text ? " and " : "",
            sf_count_text(amount->mroutes).text, plural(amount->mroutes, "s"));
    say(&words, "%s", *words.text ? "" : "nothing");
    return words;
}

static struct words ranking_headline(const struct sf_comparison *comparison)
{
    unsigned harmful = 0;
    for (unsigned i = 0; i < comparison->scenario_count; i++)
        harmful += !sf_amount_is_nothing(&comparison->scenarios[i].tally.totals[SF_LOST]);
    struct words words = {};
    const struct sf_scenario *worst = comparison->scenarios;
    if (harmful == 0)
        say(&words, "Nothing is lost if any one port fails.");
    else
        say(&words, "Single points of failure: %u of %u ports. The worst is %s, with %s lost.",
            harmful, comparison->scenario_count, worst->link,
            amount_words(&worst->tally.totals[SF_LOST]).text);
    return words;
}

static struct words headline(const struct sf_whatif_report *report)
{
    const struct sf_comparison *comparison = report->comparison;
    if (comparison->fails_each)
        return ranking_headline(comparison);
    const struct sf_amount *totals = comparison->scenarios->tally.totals;
    struct words words = {};
    say(&words, "%.200s: %s lost", report->premise, amount_words(&totals[SF_LOST]).text);
    if (totals[SF_LOST].packets)
        say(&words, " of %s", sf_count_text(comparison->packets).text);
    say(&words, ", %s moved, %s gained.", amount_words(&totals[SF_MOVED]).text,
        amount_words(&totals[SF_GAINED]).text);
    return words;
}

/* "Nothing lost" says little of a trace that was not forwarded in the first place. */
static json_t *notes(const struct sf_comparison *comparison)
{
    const uint64_t *reasons = comparison->reasons_before;
    uint64_t unforwarded = comparison->packets - reasons[SF_REASON_FORWARD];
    if (unforwarded == 0)
        return json_array();
    unsigned commonest = SF_REASON_FORWARD + 1;
    for (unsigned reason = commonest; reason <= SF_INGRESS_DOWN; reason++)
        commonest = reasons[reason] > reasons[commonest] ? reason : commonest;
    struct words words = {};
    say(&words, "Not forwarded before: %s of %s packets, most often for %s.",
        sf_count_text(unforwarded).text, sf_count_text(comparison->packets).text,
        sf_fate_reason_name(commonest));
    if (commonest == SF_REASON_BAD_CHECKSUM)
        say(&words, " If the capture was made with offload, add --ignore-checksums.");
    if (commonest == SF_REASON_NOT_IP)
        say(&words, " If they are MPLS or PPPoE, add --decap.");
    if (commonest == SF_REASON_RPF)
        say(&words, " Name the port that they come in by, as in PORT=TRACE.");
    return sf_json_appended(json_array(), json_of(words));
}

static json_t *fate_cell(const struct sf_fate *fate)
{
    struct words words = {};
    if (fate->path_count == 0)
        say(&words, "%s", sf_fate_reason_name(fate->reason));
    if (*fate->iif)
        say(&words, "%s to ", fate->iif);
    for (unsigned i = 0; i < fate->path_count && i < MOST_PATHS_SHOWN; i++) {
        const struct sf_path *path = &fate->paths[i];
        say(&words, "%s%s", i ? ", " : "", path->port);
        if (path->gateway.family)
            say(&words, " via %s", sf_address_text(&path->gateway).text);
        if (path->weight > 1)
            say(&words, " weight %u", path->weight);
    }
    if (fate->path_count > MOST_PATHS_SHOWN)
        say(&words, " and %u more", fate->path_count - MOST_PATHS_SHOWN);
    return json_of(words);
}

/* As a prefix, if it is one. */
static struct words range_words(const struct sf_difference *range)
{
    struct words words = {};
    sf_number first = sf_number_of(&range->destination), last = sf_number_of(&range->last);
    struct sf_prefix prefix = {range->destination, sf_family_bits(range->destination.family)};
    while (prefix.length > 0 && sf_last_number(&prefix) < last)
        prefix.length--;
    prefix = sf_prefix_of(&prefix.address, prefix.length);
    if (sf_number_of(&prefix.address) == first && sf_last_number(&prefix) == last)
        say(&words, "%s", sf_prefix_text(&prefix).text);
    else
        say(&words, "%s-%s", sf_address_text(&range->destination).text,
            sf_address_text(&range->last).text);
    return words;
}

static json_t *with_subject(json_t *row, const struct sf_difference *difference)
{
    if (difference->subject == SF_A_RANGE)
        return sf_json_with(row, "Addresses", json_of(range_words(difference)));
    struct sf_prefix prefix = sf_difference_prefix(difference);
    if (difference->subject == SF_A_PACKET)
        return sf_json_with(row, "Prefix", json_string(sf_prefix_text(&prefix).text));
    struct words stream = {};
    say(&stream, "(%s, %s)",
        difference->source.family ? sf_address_text(&difference->source).text : "*",
        sf_address_text(&difference->destination).text);
    return sf_json_with(row, "Stream", json_of(stream));
}

static json_t *with_packets(json_t *row, const struct sf_amount *amount)
{
    return sf_json_with_counts(
        row, (struct sf_json_field[]){{"Packets", amount->packets}, {"Bytes", amount->bytes}, {}});
}

static json_t *difference_row(const struct sf_comparison *comparison,
                              const struct sf_difference *difference)
{
    json_t *row = json_pack("{s:s}", "Change", sf_shift_name(difference->shift));
    if (difference->vrf && sf_vrfs_are_in_use(&comparison->sides[SF_BEFORE].router->vrfs))
        row = sf_json_with(row, "VRF", json_string(difference->vrf));
    if (difference->vrf)
        row = with_subject(row, difference);
    row = sf_json_with(row, "Before", fate_cell(difference->fates[SF_BEFORE]));
    row = sf_json_with(row, "After", fate_cell(difference->fates[SF_AFTER]));
    if (comparison->packets > 0)
        return with_packets(row, &difference->amount);
    return difference->vrf
               ? row
               : sf_json_with(row, "Amount", json_of(amount_words(&difference->amount)));
}

static json_t *with_table(json_t *tables, const char *title, json_t *rows, size_t all)
{
    if (rows && all == 0) {
        json_decref(rows);
        return tables;
    }
    json_int_t omitted = (json_int_t)(all - json_array_size(rows));
    return sf_json_appended(
        tables, json_pack("{s:s, s:o, s:I}", "title", title, "rows", rows, "omitted", omitted));
}

static json_t *with_list(json_t *tables, const char *title, const struct sf_comparison *comparison,
                         const struct sf_differences *list, unsigned most_rows)
{
    json_t *rows = json_array();
    for (enum sf_shift shift = 0; shift < SF_UNCHANGED; shift++) {
        unsigned shown = 0;
        for (size_t i = 0; i < list->count && shown < most_rows; i++) {
            if (list->rows[i].shift != shift)
                continue;
            rows = sf_json_appended(rows, difference_row(comparison, &list->rows[i]));
            shown++;
        }
    }
    return with_table(tables, title, rows, list->count);
}

static json_t *failure_row(const struct sf_comparison *comparison,
                           const struct sf_scenario *scenario)
{
    const struct sf_amount *totals = scenario->tally.totals;
    json_t *row = json_pack("{s:s}", "Port", scenario->link);
    if (comparison->packets > 0)
        return sf_json_with_counts(
            row, (struct sf_json_field[]){{"Packets lost", totals[SF_LOST].packets},
                                          {"Bytes lost", totals[SF_LOST].bytes},
                                          {"Packets moved", totals[SF_MOVED].packets},
                                          {"Bytes moved", totals[SF_MOVED].bytes},
                                          {}});
    row = sf_json_with(row, "Lost", json_of(amount_words(&totals[SF_LOST])));
    return sf_json_with(row, "Moved", json_of(amount_words(&totals[SF_MOVED])));
}

static json_t *tables(const struct sf_comparison *comparison, unsigned most_rows)
{
    if (comparison->fails_each) {
        json_t *rows = json_array();
        for (unsigned i = 0; i < comparison->scenario_count; i++)
            rows = sf_json_appended(rows, failure_row(comparison, &comparison->scenarios[i]));
        return with_table(json_array(), "If each port fails", rows, comparison->scenario_count);
    }
    const struct sf_tally *tally = &comparison->scenarios->tally;
    json_t *all = with_list(json_array(), "By port", comparison, &tally->by_ports, most_rows);
    all = with_list(all, "By prefix", comparison, &tally->by_prefix, most_rows);
    all = with_list(all, "By range of addresses", comparison, &tally->ranges, most_rows);
    return with_list(all, "By multicast stream", comparison, &tally->streams, most_rows);
}

json_t *sf_whatif_summary(const struct sf_whatif_report *report, unsigned most_rows)
{
    return json_pack("{s:o, s:o, s:o}", "headline", json_of(headline(report)), "notes",
                     notes(report->comparison), "tables", tables(report->comparison, most_rows));
}
