/* Taking in the edits to the daemon's file, at a start or a reload, and telling the operator where
 * the file and the router disagree.
 *
 * Threads: any but the control thread. */
#ifndef SF_CONTROL_MGMT_EDITS_H
#define SF_CONTROL_MGMT_EDITS_H

#include "control/config/config.h"

/* Logs the objects of the file that are not so in the running configuration. */
void sf_log_overrides(const struct sf_config *file, const struct sf_config *running);

/* sf_config_merge. It logs the changes from the socket that the edits undo, and then the above. */
bool sf_take_in_edits(const struct sf_config *applied, const struct sf_config *file,
                      const struct sf_config *running, struct sf_config *merged,
                      struct sf_error *error);

/* What to say of objects that do not fit. */
static inline const char *sf_misfit_remedy(bool is_saved)
{
    return is_saved
               ? "they stay in the saved state and return once they fit, unless `config apply` "
                 "replaces the configuration"
               : "`config rollback` brings them back";
}

#endif
