/* The shortest list of commands that turns the configuration into the present router. */
#ifndef SF_SNAPSHOT_H
#define SF_SNAPSHOT_H

#include "control/router/rib.h"
#include "control/state/record.h"

/* Writes a whole state file, with the routes of `rib`. `erasures` are the router's, as text.
 * Returns false with errno set. */
bool sf_snapshot_write(const struct sf_rib *rib, const char *erasures, size_t erasures_size,
                       FILE *file, uint32_t *checksum);

#endif
