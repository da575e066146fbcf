#include "control/replay/wording.h"

#include <stdarg.h>

#include "control/base/text.h"
#include "control/gen/video.h"
#include "control/replay/judgement.h"

#define WEAK_FLOOR 1000

#define COUNT(number) sf_count_text(number).text
#define TIME(ns) sf_duration_text(ns).text

void sf_say(struct sf_sentences *words, const char *format, ...)
{
    size_t length = strlen(words->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(words->text + length, sizeof(words->text) - length, format, arguments);
    va_end(arguments);
}

struct sf_short_text sf_share_text(uint64_t part, uint64_t whole)
{
    struct sf_short_text share;
    double percent = 100 * (double)part / (double)whole;
    if (part > 0 && percent < 0.1)
        return (struct sf_short_text){"under 0.1%"};
    if (part < whole && percent > 99)
        return (struct sf_short_text){"over 99%"};
    snprintf(share.text, sizeof(share.text), "%.*f%%", percent < 10, percent);
    return share;
}

const char *sf_report_port_name(const struct sf_report *report, unsigned port)
{
    const struct sf_interface *found = sf_ports_numbered(&report->router->ports, port);
    return found ? found->request.name : "(deleted)";
}

/* With waiting counted, an interrupt makes packets late whether or not it falls in a burst. */
static bool host_is_proven(const struct sf_report *report)
{
    const struct sf_stalls *stalls = report->evidence.times.stalls;
    return report->blame.interrupted_bursts > 0 ||
           (report->count_waiting &&
            stalls[SF_BETWEEN_BURSTS].interrupted + stalls[SF_IDLE].interrupted > 0);
}

struct sf_sentences sf_verdict_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    enum sf_budget_verdict verdict = sf_report_verdict(report);
    if (verdict == SF_NOT_JUDGED)
        return (struct sf_sentences){"No budget"};
    sf_say(&words, "Budget of %s: %s", TIME(report->budget_ns),
           verdict == SF_MISSED ? "MISSED" : "met");
    if (verdict == SF_MET_EXCEPT_HOST)
        sf_say(&words, ", except for %s stalls", host_is_proven(report) ? "host" : "unattributed");
    return words;
}

static const char *packets_were(uint64_t count)
{
    return count == 1 ? "packet was" : "packets were";
}

struct sf_sentences sf_cause_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    uint64_t late = sf_judged_times(report)->over_budget, slow = report->engine.over_budget;
    switch (sf_report_miss(report)) {
    case SF_NO_MISS:
        if (!sf_judges_time(report))
            sf_say(&words, ", so time was not judged.");
        else if (late > 0)
            sf_say(&words, "; %s of %s packets %s late.", COUNT(late),
                   COUNT(report->packets * report->passes), late == 1 ? "was" : "were");
        else
            sf_say(&words, ", since every packet was handled in time.");
        break;
    case SF_PORT_OVERLOADED:
        sf_say(&words, ", because packets queued for up to %s at port %s.",
               TIME(sf_overloaded_link(report)->longest_queue_ns),
               sf_report_port_name(report, sf_overloaded_link(report)->port));
        break;
    case SF_SLOW_PACKETS:
        sf_say(&words, ", because %s %s too slow in every pass.", COUNT(slow), packets_were(slow));
        break;
    case SF_WORKER_BEHIND:
        sf_say(&words, ", because a worker could not keep up with this rate.");
        break;
    case SF_FEED_BEHIND:
        sf_say(&words, ", because the capture could not be read fast enough.");
        break;
    case SF_LATE_PACKETS:
        sf_say(&words, ", because %s %s queued too long in every pass.",
               COUNT(report->load.always_late), packets_were(report->load.always_late));
        break;
    case SF_WORKER_FAULTED:
        sf_say(&words, ", because a worker took a page fault or blocked.");
        break;
    case SF_OUR_STALLS:
        sf_say(&words, ", because too many stalls have no outside cause.");
        break;
    }
    return words;
}

struct sf_sentences sf_rows_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    if (report->count_waiting)
        sf_say(&words,
               "Latency includes queueing. \"Stalls aside\" is recomputed without the stalls.");
    else if (report->passes == 1)
        sf_say(&words, "With only one pass, stalls cannot be set aside, so the rows are equal.");
    else
        sf_say(&words, "\"Stalls aside\" takes each packet's best time in the %u passes.",
               report->passes);
    return words;
}

static uint64_t count_unexplained(const struct sf_report *report)
{
    return report->blame.unexplained_bursts + report->blame.unexplained_waits;
}

static void explain_stalls(const struct sf_report *report, struct sf_sentences *words)
{
    uint64_t unexplained = count_unexplained(report);
    sf_say(words, "%s packet was late in every pass. ",
           report->count_waiting ? "With stalls aside, no" : "No");
    if (!report->evidence.sees_interrupts)
        sf_say(words, "This CPU gives no evidence of interrupts, so the stalls' cause is unknown.");
    else if (host_is_proven(report))
        sf_say(words, "Interrupts show that the host stalled the worker.");
    else
        sf_say(words, "No interrupt explains the delay.");
    if (unexplained > 0)
        sf_say(words, " %s %s no known cause; up to %s are normal here, going by an idle loop.",
               COUNT(unexplained), unexplained == 1 ? "stall has" : "stalls have",
               COUNT(report->blame.allowed));
    if (report->strict)
        sf_say(words, " --strict accepts no late packet, so this run fails.");
}

static void explain_miss(const struct sf_report *report, struct sf_sentences *words)
{
    const struct sf_load_report *load = &report->load;
    uint64_t late = sf_judged_times(report)->over_budget;
    const char *one_pass =
        report->passes == 1 ? " One pass cannot tell a slow packet from a stall; run more." : "";
    switch (sf_report_miss(report)) {
    case SF_PORT_OVERLOADED:
        sf_say(
            words,
            "%s %s queued too long for that port's wire, which no faster worker would help. Give "
            "it more speed, or less traffic at once.",
            COUNT(sf_overloaded_link(report)->late),
            packets_were(sf_overloaded_link(report)->late));
        break;
    case SF_SLOW_PACKETS:
        sf_say(words, "The slowest packet is number %" PRIu64 ", which took %s at best.%s",
               report->slowest[0].first_number, TIME(report->engine.max_ns), one_pass);
        break;
    case SF_WORKER_BEHIND:
        sf_say(words,
               "Even with stalls aside, packets took up to %s from their arrival, and a NIC's "
               "receive ring would have dropped %s.",
               TIME(report->unstalled.max_ns), COUNT(load->lost));
        break;
    case SF_FEED_BEHIND:
        sf_say(words, "The capture is too large to read into memory beforehand, so this rate was "
                      "never offered. Try a part of the capture.");
        break;
    case SF_LATE_PACKETS:
        sf_say(words,
               "Those packets are late even with stalls aside. The first is number %" PRIu64 ".%s",
               load->first_always_late, one_pass);
        break;
    case SF_WORKER_FAULTED:
        sf_say(words,
               "%s %s late. A worker should never fault or block, so the host alone cannot be "
               "blamed.",
               COUNT(late), packets_were(late));
        break;
    default:
        sf_say(
            words,
            "%s stalls%s have no known cause, and only %s would be normal here, going by an idle "
            "loop. They count as Sunflower's own.",
            COUNT(count_unexplained(report)), report->count_waiting ? " and backlogs" : "",
            COUNT(report->blame.allowed));
    }
}

struct sf_sentences sf_reason_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    enum sf_budget_verdict verdict = sf_report_verdict(report);
    if (verdict == SF_MET_EXCEPT_HOST)
        explain_stalls(report, &words);
    else if (verdict == SF_MISSED)
        explain_miss(report, &words);
    return words;
}

struct sf_sentences sf_floor_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    uint64_t floor = report->blame.floor;
    if (!sf_judges_time(report) || sf_report_verdict(report) == SF_MISSED)
        return words;
    if (floor < 2)
        sf_say(&words, "This run is too short or too disturbed to rule out stalls of ours.");
    else
        sf_say(&words, "Stalls caused by Sunflower in more than 1 burst in %s would have shown.",
               COUNT(floor));
    if (floor < WEAK_FLOOR)
        sf_say(&words, " That is a weak floor of detection; use a longer trace or more passes.");
    return words;
}

struct sf_sentences sf_pace_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    bool feed = sf_feed_fell_behind(report), worker = sf_worker_fell_behind(report);
    if (!report->rate)
        return words;
    if (report->load.scheduled_ns > 0)
        sf_say(&words, "%s packets/s; ", COUNT((uint64_t)(sf_offered_rate(report) + 0.5)));
    if (worker)
        sf_say(&words, "a worker fell behind%s", feed ? ", and " : "");
    if (feed)
        sf_say(&words, "the feed fell behind by %s", TIME(report->load.feed_lag_ns));
    if (!feed && !worker)
        sf_say(&words, "the feed and the worker%s kept up", report->workers == 1 ? "" : "s");
    return words;
}

struct sf_sentences sf_search_limit_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    const struct sf_search *search = report->search;
    if (!search)
        return words;
    struct sf_trial_result failure = {.port_overloaded = search->ceiling_is_a_ports};
    for (unsigned i = 0; i < search->count; i++)
        if (search->trials[i].rate == search->lowest_failure)
            failure = search->trials[i];
    if (failure.port_overloaded)
        sf_say(&words, "A port's speed limited the rate.");
    else if (failure.feed_fell_behind)
        sf_say(&words, "Reading the capture limited the rate; a shorter capture may show more.");
    return words;
}

static void admit_unlimited_ports(const struct sf_report *report, struct sf_sentences *words)
{
    bool limited = false, unlimited = false;
    const struct sf_interface *port;
    TAILQ_FOREACH(port, &report->router->ports.list, in_list) {
        bool has_speed = (port->parent ? port->parent : port)->request.link_settings.speed != 0;
        *(has_speed ? &limited : &unlimited) |= report->sent[port->number].packets > 0;
    }
    if (unlimited)
        sf_say(words, " through %sports of unlimited speed,", limited ? "some " : "");
}

struct sf_sentences sf_headroom_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    const struct sf_search *search = report->search;
    if (!search)
        return words;
    if (search->best == 0) {
        sf_say(&words, "No rate down to %s packets a second stayed within %s.",
               COUNT(search->lowest_failure), TIME(report->budget_ns));
        return words;
    }
    if (report->workers == 1)
        sf_say(&words, "This core carries");
    else
        sf_say(&words, "These %u cores carry", report->workers);
    sf_say(&words, " %s packets a second, or %s uncompressed streams,", COUNT(search->best),
           COUNT(sf_streams_in(search->best)));
    admit_unlimited_ports(report, &words);
    sf_say(&words, " within %s", TIME(report->budget_ns));
    if (report->latency.over_budget > 0)
        sf_say(&words,
               ", stalls aside; by the wall clock %s of the packets were late, and the slowest "
               "took %s",
               sf_share_text(report->latency.over_budget, search->packets).text,
               TIME(report->latency.max_ns));
    sf_say(&words, ".");
    return words;
}

struct sf_sentences sf_stalls_words(bool attributed, uint64_t interrupted, uint64_t unexplained)
{
    struct sf_sentences words = {""};
    if (attributed)
        sf_say(&words, "%s interrupted, %s unexplained", COUNT(interrupted), COUNT(unexplained));
    else
        sf_say(&words, "%s unattributed: this CPU gives no evidence of interrupts",
               COUNT(unexplained));
    return words;
}

uint64_t sf_streams_in(uint64_t rate)
{
    return rate / SF_UNCOMPRESSED_PACKETS_A_SECOND;
}
