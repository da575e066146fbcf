/* Packs samples into datagrams, which a work queue sends to one collector through Linux.
 *
 * Threads: the control thread. Cost: no call waits. */
#ifndef SF_CONTROL_SFLOW_EXPORTER_H
#define SF_CONTROL_SFLOW_EXPORTER_H

#include "control/sflow/encoding.h"

struct sf_exporter;

/* Copies the settings, and keeps the status up to date until it is closed. */
struct sf_exporter *sf_exporter_open(struct sf_jobs *jobs, struct sf_sflow *sflow,
                                     struct sf_error *error);

/* Whether a sample may be added. */
bool sf_exporter_has_room(const struct sf_exporter *exporter);
void sf_exporter_add(struct sf_exporter *exporter, const struct sf_sflow_record *sample);

/* Call it every millisecond. It sends what is full, or has waited a tenth of a second. */
void sf_exporter_flush(struct sf_exporter *exporter);

/* What was added is still sent. `exporter` may be NULL. */
void sf_exporter_close(struct sf_exporter *exporter);

#endif
