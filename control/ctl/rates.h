/* Rates by port, from two replies to `stats`. */
#ifndef SF_CONTROL_CTL_RATES_H
#define SF_CONTROL_CTL_RATES_H

#include <jansson.h>

/* Whether the counters were cleared between the two, so that their difference means nothing. */
bool sf_stats_were_cleared(const json_t *before, const json_t *after);

/* A new array with an object for each port of `after`, the busiest first. NULL without memory. */
json_t *sf_port_rates(const json_t *before, const json_t *after, double seconds);

#endif
