/* The report's charts, as inline SVG. The page's style sheet colours them. */
#ifndef SF_CONTROL_REPLAY_CHARTS_H
#define SF_CONTROL_REPLAY_CHARTS_H

#include <stdio.h>

#include "control/replay/report.h"

void sf_chart_percentiles(const struct sf_report *report, FILE *out);
void sf_chart_timeline(const struct sf_report *report, FILE *out);
void sf_chart_load(const struct sf_report *report, FILE *out); /* after a search */
void sf_chart_ports(const struct sf_report *report, FILE *out);

#endif
