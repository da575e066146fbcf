/* Asking about every packet of some traces. Threads: the routers'. */
#ifndef SF_CONTROL_WHATIF_TRAFFIC_H
#define SF_CONTROL_WHATIF_TRAFFIC_H

#include "control/replay/source.h"
#include "control/whatif/comparison.h"

/* The traces' ports are the first router's. Flows that name no port are dealt over those of `vrf`,
 * which may be NULL for a replay's choice. A router may be given a port for them to come in by. */
bool sf_ask_about_traces(struct sf_comparison *comparison, const struct sf_trace *traces,
                         unsigned count, const char *vrf, struct sf_error *error);

#endif
