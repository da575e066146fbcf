/* The sFlow agent: it sends what the router's sFlow settings ask for. Only a daemon has one, so an
 * offline router and a rehearsal send nothing.
 *
 * Threads: the control thread. Cost: none while sFlow is off; else a step each millisecond. */
#ifndef SF_CONTROL_SFLOW_AGENT_H
#define SF_CONTROL_SFLOW_AGENT_H

#include "control/router/router.h"

struct sf_sflow_agent;

/* For a router whose workers have started. */
struct sf_sflow_agent *sf_sflow_agent_create(struct sf_router *router, struct sf_error *error);

/* Before the router. `agent` may be NULL. */
void sf_sflow_agent_destroy(struct sf_sflow_agent *agent);

#endif
