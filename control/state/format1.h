/* Reading `sunflower state 1`. Its journal has commands as they were typed, to be run after the
 * configuration file, and it does not remember that file.
 *
 * Threads: any but the control thread. */
#ifndef SF_CONTROL_STATE_FORMAT1_H
#define SF_CONTROL_STATE_FORMAT1_H

#include "control/commands/config.h"
#include "control/state/saved.h"

/* Fills in the file, taking the present one as the last applied, and the running configuration. */
bool sf_format1_read(const char *directory, struct sf_config_source source, struct sf_saved *saved,
                     struct sf_error *error);

#endif
