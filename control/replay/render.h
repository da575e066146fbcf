/* A report's three renderings. */
#ifndef SF_CONTROL_REPLAY_RENDER_H
#define SF_CONTROL_REPLAY_RENDER_H

#include <jansson.h>
#include <stdio.h>

#include "control/replay/report.h"

void sf_report_print(const struct sf_report *report, FILE *out);
json_t *sf_report_json(const struct sf_report *report); /* NULL without memory */

void sf_report_write_html(const struct sf_report *report, FILE *out);

/* Pieces that the daemon's `stats` and `latency` share with a replay's report. */
json_t *sf_verdicts_json(const uint64_t verdicts[SF_VERDICT_COUNT]);
json_t *sf_reasons_json(const uint64_t reasons[SF_REASON_COUNT]);
json_t *sf_percentiles_json(const struct sf_histogram *histogram);
json_t *sf_stalls_json(bool attributed, uint64_t interrupted, uint64_t unexplained);
void sf_percentiles_print_heading(FILE *out);
void sf_percentiles_print(const char *label, const struct sf_histogram *histogram, FILE *out);
void sf_histogram_print(const struct sf_histogram *histogram, uint64_t budget_ns, FILE *out);
void sf_stalls_print(bool attributed, uint64_t interrupted, uint64_t unexplained, FILE *out);

#endif
