/* What a replay found, and its three renderings. */
#ifndef SF_REPORT_H
#define SF_REPORT_H

#include <jansson.h>
#include <stdio.h>

#include "control/router/router.h"

#define SF_TIMELINE_STEPS 200
#define SF_SLOWEST_LISTED 10

enum sf_budget_verdict {
    SF_MET,
    SF_MET_EXCEPT_HOST,
    SF_MISSED,
};

struct sf_report {
    const struct sf_router *router; /* for the ports' names */
    uint64_t budget_ns;
    bool strict;
    bool paced;
    unsigned passes;
    unsigned workers;

    /* Of the first pass. */
    uint64_t packets;
    uint64_t bytes;
    uint64_t verdicts[SF_VERDICT_COUNT];
    uint64_t hairpinned;
    struct sf_port_load {
        uint64_t packets;
        uint64_t bytes;
    } sent[SF_MAX_PORTS];

    /* Of all passes. */
    uint64_t elapsed_ns;
    uint64_t updates_applied;
    struct sf_histogram wall;
    struct sf_histogram engine;  /* each packet's least time */
    struct sf_histogram waiting; /* from its scheduled arrival; only if paced */

    /* The trace in equal shares of its packets. */
    unsigned timeline_steps;
    struct sf_timeline_step {
        uint32_t wall_max_ns;
        uint32_t engine_max_ns;
    } timeline[SF_TIMELINE_STEPS];

    /* By engine time, slowest first. A run of packets with one time, as in a burst, is one entry.
     */
    unsigned slowest_count;
    struct sf_slow_packets {
        uint64_t first_number; /* from 1 */
        uint64_t count;
        uint32_t engine_ns;
    } slowest[SF_SLOWEST_LISTED];

    struct sf_host_report {
        uint64_t busy_stalls;
        uint64_t idle_ns;
        uint64_t idle_stalls;
        uint64_t longest_idle_stall_ns;
        uint64_t page_faults;
        uint64_t voluntary_switches;
    } host;
};

/* Fills in the engine figures from each packet's least time, in capture order. */
void sf_report_add_engine_times(struct sf_report *report, const uint32_t *least_ns);

/* The step of the timeline that a packet, counted from 0, falls in. */
unsigned sf_report_step(const struct sf_report *report, uint64_t packet);

enum sf_budget_verdict sf_report_verdict(const struct sf_report *report);
const char *sf_budget_verdict_name(enum sf_budget_verdict verdict);
const char *sf_budget_verdict_words(enum sf_budget_verdict verdict);

/* Whether the verdict is good enough, given `strict`. */
bool sf_report_passes(const struct sf_report *report);

/* The verdict and its reason, in a sentence or two. */
void sf_report_explain(const struct sf_report *report, char *text, size_t size);

double sf_per_second(uint64_t count, uint64_t ns);

/* Bursts over the budget, a second and a worker. */
double sf_report_busy_stall_rate(const struct sf_report *report);

void sf_report_print(const struct sf_report *report, FILE *out);
json_t *sf_report_json(const struct sf_report *report); /* NULL without memory */

/* One self-contained page. `traces` are the captures' names. */
void sf_report_write_html(const struct sf_report *report, const char *const *traces,
                          unsigned trace_count, FILE *out);

/* Pieces that the daemon's `stats` and `latency` share with a replay's report. */
json_t *sf_verdicts_json(const uint64_t verdicts[SF_VERDICT_COUNT]);
json_t *sf_percentiles_json(const struct sf_histogram *histogram);
void sf_percentiles_print_heading(FILE *out);
void sf_percentiles_print(const char *label, const struct sf_histogram *histogram, FILE *out);
void sf_histogram_print(const struct sf_histogram *histogram, uint64_t budget_ns, FILE *out);

#endif
