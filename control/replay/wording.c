#include "control/replay/wording.h"

#include <stdarg.h>

#include "control/base/text.h"
#include "control/gen/video.h"
#include "control/replay/judgement.h"

#define WEAK_FLOOR 1000

#define COUNT(number) sf_count_text(number).text
#define TIME(ns) sf_duration_text(ns).text

SF_PRINTF(2) static void say(struct sf_sentences *words, const char *format, ...)
{
    size_t length = strlen(words->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(words->text + length, sizeof(words->text) - length, format, arguments);
    va_end(arguments);
}

/* With waiting counted, an interrupt makes packets late whether or not it falls in a burst. */
static bool host_is_proven(const struct sf_report *report)
{
    const struct sf_stalls *stalls = report->evidence.times.stalls;
    return report->blame.interrupted_bursts > 0 ||
           (report->count_waiting &&
            stalls[SF_BETWEEN_BURSTS].interrupted + stalls[SF_IDLE].interrupted > 0);
}

const char *sf_verdict_words(const struct sf_report *report)
{
    enum sf_budget_verdict verdict = sf_report_verdict(report);
    if (verdict != SF_MET_EXCEPT_HOST)
        return verdict == SF_MET ? "met" : "MISSED";
    return host_is_proven(report) ? "met, except for host stalls"
                                  : "met, except for unattributed stalls";
}

static uint64_t count_unexplained(const struct sf_report *report)
{
    return report->blame.unexplained_bursts + report->blame.unexplained_waits;
}

static void excuse(const struct sf_report *report, struct sf_sentences *words)
{
    uint64_t unexplained = count_unexplained(report);
    say(words, "By the wall clock %s packets were late%s. ",
        COUNT(sf_judged_times(report)->over_budget),
        report->count_waiting ? ", waiting counted" : ", but none in every pass");
    if (!report->evidence.sees_interrupts)
        say(words, "This CPU gives no evidence of interrupts, so the stalls are unattributed.");
    else if (!host_is_proven(report))
        say(words, "No interrupt explains it, but so few stalls are unattributed.");
    else if (unexplained == 0)
        say(words, "Interrupts show that the host stalled.");
    else
        say(words,
            "Interrupts show that the host stalled; %s more stalls are unexplained, of %s "
            "allowed.",
            COUNT(unexplained), COUNT(report->blame.allowed));
    if (report->strict)
        say(words, " --strict does not accept that.");
}

static void accuse(const struct sf_report *report, struct sf_sentences *words)
{
    const struct sf_load_report *load = &report->load;
    const char *one_pass = report->passes == 1 ? " One pass excuses nothing; run more." : "";
    switch (sf_report_miss(report)) {
    case SF_SLOW_PACKETS:
        say(words,
            "Over %s in every pass: %s of %s packets. The slowest is number %" PRIu64 ", at %s.%s",
            TIME(report->budget_ns), COUNT(report->engine.over_budget), COUNT(report->packets),
            report->slowest[0].first_number, TIME(report->engine.max_ns), one_pass);
        break;
    case SF_WORKER_BEHIND:
        say(words,
            "A worker could not keep up. Stalls aside, packets took up to %s from their "
            "arrival, and a NIC would have lost %s.",
            TIME(report->unstalled.max_ns), COUNT(load->lost));
        break;
    case SF_FEED_BEHIND:
        say(words, "The capture does not fit in the feed's memory and could not be read in time, "
                   "so this rate was not shown. Try a part of it.");
        break;
    case SF_LATE_PACKETS:
        say(words,
            "Stalls aside, %s packets waited past %s in every pass. The first is number "
            "%" PRIu64 ".%s",
            COUNT(load->always_late), TIME(report->budget_ns), load->first_always_late, one_pass);
        break;
    case SF_WORKER_FAULTED:
        say(words,
            "By the wall clock %s packets were late. A worker faulted or blocked, so the "
            "host alone cannot be blamed.",
            COUNT(sf_judged_times(report)->over_budget));
        break;
    default:
        say(words,
            "%s stalls%s are %s, where the idle loop makes room for %s. They count as "
            "Sunflower's own.",
            COUNT(count_unexplained(report)), report->count_waiting ? " and backlogs" : "",
            report->evidence.sees_interrupts ? "unexplained" : "unattributed",
            COUNT(report->blame.allowed));
    }
}

struct sf_sentences sf_reason_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    enum sf_budget_verdict verdict = sf_report_verdict(report);
    if (verdict == SF_MET)
        say(&words, "Every packet was handled within %s%s, in every pass.", TIME(report->budget_ns),
            report->count_waiting ? " of its arrival" : "");
    else if (verdict == SF_MET_EXCEPT_HOST)
        excuse(report, &words);
    else
        accuse(report, &words);
    return words;
}

struct sf_sentences sf_floor_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    uint64_t floor = report->blame.floor;
    if (sf_report_verdict(report) == SF_MISSED)
        return words;
    if (floor < 2)
        say(&words, "This run is too short or too disturbed to rule out stalls of ours.");
    else
        say(&words, "A stall of ours in more than 1 burst in %s would have shown.", COUNT(floor));
    if (floor < WEAK_FLOOR)
        say(&words, " That is a weak floor; a longer trace or more passes give a stronger one.");
    return words;
}

struct sf_sentences sf_pace_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    bool feed = sf_feed_fell_behind(report), worker = sf_worker_fell_behind(report);
    if (!report->rate)
        return words;
    if (report->load.scheduled_ns > 0)
        say(&words, "%s packets/s; ", COUNT((uint64_t)(sf_offered_rate(report) + 0.5)));
    if (worker)
        say(&words, "a worker fell behind%s", feed ? ", and " : "");
    if (feed)
        say(&words, "the feed fell behind by %s", TIME(report->load.feed_lag_ns));
    if (!feed && !worker)
        say(&words, "the feed and the worker%s kept up", report->workers == 1 ? "" : "s");
    return words;
}

static bool feed_set_the_limit(const struct sf_search *search)
{
    for (unsigned i = 0; i < search->count; i++)
        if (search->trials[i].rate == search->lowest_failure)
            return search->trials[i].feed_fell_behind;
    return false;
}

struct sf_sentences sf_headroom_words(const struct sf_report *report)
{
    struct sf_sentences words = {""};
    const struct sf_search *search = report->search;
    if (!search)
        return words;
    if (feed_set_the_limit(search))
        say(&words, "The feed fell behind above this rate; a shorter capture may show more.\n");
    if (search->best == 0) {
        say(&words, "No rate down to %s packets a second stayed within %s.",
            COUNT(search->lowest_failure), TIME(report->budget_ns));
        return words;
    }
    if (report->workers == 1)
        say(&words, "This core carries");
    else
        say(&words, "These %u cores carry", report->workers);
    say(&words, " %s packets a second, or %s uncompressed streams, within %s.", COUNT(search->best),
        COUNT(sf_streams_in(search->best)), TIME(report->budget_ns));
    return words;
}

struct sf_sentences sf_stalls_words(bool attributed, uint64_t interrupted, uint64_t unexplained)
{
    struct sf_sentences words = {""};
    if (attributed)
        say(&words, "%s interrupted, %s unexplained", COUNT(interrupted), COUNT(unexplained));
    else
        say(&words, "%s unattributed: this CPU gives no evidence of interrupts",
            COUNT(unexplained));
    return words;
}

uint64_t sf_streams_in(uint64_t rate)
{
    return rate / SF_UNCOMPRESSED_PACKETS_A_SECOND;
}
