/* A report's conclusions in sentences, for the terminal and the page alike. None needs escaping. */
#ifndef SF_CONTROL_REPLAY_WORDING_H
#define SF_CONTROL_REPLAY_WORDING_H

#include "control/base/text.h"
#include "control/replay/report.h"

/* Returned by value, like struct sf_short_text. It is empty where there is nothing to say. */
struct sf_sentences {
    char text[1000];
};

/* Appends as much as fits. */
SF_PRINTF(2) void sf_say(struct sf_sentences *words, const char *format, ...);

/* "33%", and never "0%" or "100%" unless that is so. */
struct sf_short_text sf_share_text(uint64_t part, uint64_t whole);

/* The name of a port that a live router may have lost since the replay. */
const char *sf_report_port_name(const struct sf_report *report, unsigned port);

/* The two halves of the leading sentence: "Budget of 25 µs: MISSED" and ", because ...". */
struct sf_sentences sf_verdict_words(const struct sf_report *report);
struct sf_sentences sf_cause_words(const struct sf_report *report);

/* What the two leading rows hold. */
struct sf_sentences sf_rows_words(const struct sf_report *report);

/* The evidence for the verdict, and how rare a stall of Sunflower's own could have gone unseen. */
struct sf_sentences sf_reason_words(const struct sf_report *report);
struct sf_sentences sf_floor_words(const struct sf_report *report);

/* The offered rate, and whether anything fell behind it. */
struct sf_sentences sf_pace_words(const struct sf_report *report);

/* After a search: the highest rate, and a warning if reading the capture set that limit. */
struct sf_sentences sf_headroom_words(const struct sf_report *report);
struct sf_sentences sf_search_limit_words(const struct sf_report *report);

/* "3 interrupted, 1 unexplained", of bursts over the budget. */
struct sf_sentences sf_stalls_words(bool attributed, uint64_t interrupted, uint64_t unexplained);

/* How many uncompressed video streams make up a rate. */
uint64_t sf_streams_in(uint64_t rate);

#endif
