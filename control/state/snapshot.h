/* The shortest list of commands that turns the configuration into the present router. */
#ifndef SF_SNAPSHOT_H
#define SF_SNAPSHOT_H

#include "control/state/erasures.h"
#include "control/state/record.h"

/* Writes a whole state file, with the routes of `rib`. Returns false with errno set. */
bool sf_snapshot_write(struct sf_router *router, const struct sf_rib *rib,
                       const struct sf_erasures *erasures, FILE *file, uint32_t *checksum);

#endif
