#include "control/replay/traffic_words.h"

#include "control/route_files/address.h"

#define MANY_IS_ONE_IN 10
#define MOST_NAMES_SHOWN 4

#define COUNT(number) sf_count_text(number).text

static const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

struct sf_sentences sf_not_forwarded_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    uint64_t left = report->packets - report->verdicts[SF_FORWARD];
    if (left > 0)
        sf_say(&words, "%s of %s packet%s (%s) %s not forwarded:", COUNT(left),
               COUNT(report->packets), plural(report->packets),
               sf_share_text(left, report->packets).text, left == 1 ? "was" : "were");
    return words;
}

struct sf_sentences sf_drop_words(const struct sf_report *report, enum sf_verdict verdict)
{
    struct sf_sentences words = {""};
    uint64_t total = report->verdicts[verdict];
    if (verdict == SF_FORWARD || total == 0)
        return words;
    sf_say(&words, "%s %s", sf_verdict_name(verdict), COUNT(total));
    const char *separator = ":";
    for (unsigned reason = 0; reason < SF_REASON_COUNT; reason++) {
        const struct sf_reason_info *info = &sf_reasons[reason];
        uint64_t count = report->reasons[reason];
        bool says_no_more = count == total && strcmp(info->name, sf_verdict_name(verdict)) == 0;
        if (info->verdict != verdict || count == 0 || says_no_more)
            continue;
        sf_say(&words, "%s %s %s", separator, info->name, COUNT(count));
        separator = ",";
    }
    return words;
}

static void list_layers(const uint64_t counts[SF_ENCAPSULATION_COUNT], struct sf_sentences *words)
{
    const char *separator = "(";
    for (unsigned kind = SF_NOT_ENCAPSULATED + 1; kind < SF_ENCAPSULATION_COUNT; kind++) {
        if (counts[kind] == 0)
            continue;
        sf_say(words, "%s%s %s", separator, sf_encapsulation_name(kind), COUNT(counts[kind]));
        separator = ", ";
    }
    sf_say(words, ").");
}

struct sf_sentences sf_encapsulated_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    uint64_t inside = report->packets - report->encapsulated[SF_NOT_ENCAPSULATED];
    if (inside * MANY_IS_ONE_IN < report->packets)
        return words;
    sf_say(&words, "%s of the packets are IP inside something else ",
           sf_share_text(inside, report->packets).text);
    list_layers(report->encapsulated, &words);
    sf_say(&words, " --decap routes the inner packets.");
    return words;
}

struct sf_sentences sf_decapsulated_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    uint64_t count = report->packets - report->decapsulated[SF_NOT_ENCAPSULATED];
    if (count == 0)
        return words;
    sf_say(&words, "Took the outer headers off %s packet%s ", COUNT(count), plural(count));
    list_layers(report->decapsulated, &words);
    return words;
}

struct sf_sentences sf_outbound_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    if (report->outbound > 0)
        sf_say(&words, "Left out %s packet%s that the router captured on the way out.",
               COUNT(report->outbound), plural(report->outbound));
    return words;
}

struct sf_sentences sf_differences_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    uint64_t count = report->differences.count;
    if (!report->inputs->expect)
        return words;
    if (count == 0)
        return (struct sf_sentences){"Every packet had the expected verdict."};
    sf_say(&words, "%s packet%s DIFFER%s from what was expected", COUNT(count), plural(count),
           count == 1 ? "S" : "");
    if (count > SF_DIFFERENCES_LISTED)
        sf_say(&words, "; these are the first %d", SF_DIFFERENCES_LISTED);
    sf_say(&words, ":");
    return words;
}

struct sf_sentences sf_busiest_count_words(const struct sf_busiest_entry *entry)
{
    struct sf_sentences words = {""};
    sf_say(&words, "%s%s packet%s, %s bytes", entry->uncertainty ? "at least " : "",
           COUNT(entry->packets), plural(entry->packets), COUNT(entry->bytes));
    return words;
}

struct sf_sentences sf_busiest_prefix_words(const struct sf_report *report,
                                            const struct sf_busiest_entry *entry)
{
    struct sf_sentences words = {""};
    const struct sf_vrf *vrf = report->router->vrfs.by_number[entry->tag];
    sf_say(&words, "%s", sf_prefix_text(&entry->prefix).text);
    if (vrf && !sf_vrf_is_default(vrf))
        sf_say(&words, " vrf %s", vrf->name);
    return words;
}

struct sf_sentences sf_link_load_words(const struct sf_link_report *link)
{
    struct sf_sentences words = {""};
    if (link->load > 0 || link->busy_ns == 0)
        sf_say(&words, "%.1f%% of ", 100 * link->load);
    if (link->members > 1)
        sf_say(&words, "%u x ", link->members);
    sf_say(&words, "%g %cbit/s", link->mbps < 1000 ? link->mbps : link->mbps / 1000.0,
           link->mbps < 1000 ? 'M' : 'G');
    if (link->members > 1 && link->load > 0)
        sf_say(&words, " (busiest member %.1f%%)", 100 * link->member_load);
    return words;
}

struct sf_sentences sf_link_queue_words(const struct sf_link_report *link)
{
    struct sf_sentences words = {""};
    sf_say(&words, "%s (%s bytes)", sf_duration_text(link->longest_queue_ns).text,
           COUNT(link->longest_queue_bytes));
    return words;
}

struct sf_sentences sf_links_basis_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    if (report->link_count > 0 && !report->rate)
        sf_say(&words, "These go by the capture's timestamps%s.",
               sf_judges_time(report) ? "; --rate trace judges them" : "");
    return words;
}

/* A long path loses its start, so that all the names fit. */
static void list_names(const char *const *names, unsigned count, struct sf_sentences *words)
{
    for (unsigned i = 0; i < count && i < MOST_NAMES_SHOWN; i++) {
        const char *base = strrchr(names[i], '/');
        bool is_long = base && strlen(names[i]) > 60;
        sf_say(words, "%s%s%s", *words->text ? ", " : "", is_long ? "..." : "",
               is_long ? base : names[i]);
    }
    if (count > MOST_NAMES_SHOWN)
        sf_say(words, " and %u more", count - MOST_NAMES_SHOWN);
}

struct sf_sentences sf_inputs_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    const struct sf_replay_inputs *inputs = report->inputs;
    list_names(inputs->traces, inputs->trace_count, &words);
    list_names(inputs->routes, inputs->route_count, &words);
    const char *const others[] = {inputs->config, inputs->state, inputs->updates, inputs->expect};
    for (unsigned i = 0; i < RTE_DIM(others); i++)
        list_names(&others[i], others[i] != NULL, &words);
    sf_make_printable(words.text);
    return words;
}
