/* The metrics of the budget: packets' times, the bound, and the workers' load. */
#ifndef SF_CONTROL_METRICS_TIME_METRICS_H
#define SF_CONTROL_METRICS_TIME_METRICS_H

#include "control/metrics/family.h"
#include "control/router/stats.h"

/* Threads: the control thread. Cost: linear in the workers. */
void sf_write_time_metrics(struct sf_stats *stats, struct evbuffer *out);

#endif
