/* A port's counts since the last `stats clear`, as rows for reply.h. Threads: the control thread.
 */
#ifndef SF_CONTROL_COMMANDS_PORT_STATS_H
#define SF_CONTROL_COMMANDS_PORT_STATS_H

#include "control/base/json.h"
#include "control/router/interface.h"

/* The fields that a port and the whole router have in common. */
json_t *sf_total_verdicts_json(const struct sf_port_totals *totals);
json_t *sf_with_traffic(json_t *json, const struct sf_port_totals *totals);

/* For programs: one row with everything. */
json_t *sf_port_stats_rows(const struct sf_interface *port);

/* For people: the same as three tables. */
json_t *sf_port_verdict_rows(const struct sf_interface *port);
json_t *sf_port_traffic_rows(const struct sf_interface *port);
json_t *sf_port_reason_rows(const struct sf_interface *port);

#endif
