/* The main counters in DPDK telemetry, as /sunflower/stats.
 *
 * Telemetry answers on threads of its own, so it reads a copy that the control thread refreshes. */
#ifndef SF_CONTROL_METRICS_TELEMETRY_H
#define SF_CONTROL_METRICS_TELEMETRY_H

#include "control/router/router.h"

void sf_telemetry_register(void);

/* Threads: the control thread. Cost: a pass over the workers' counters. */
void sf_telemetry_refresh(const struct sf_router *router);

#endif
