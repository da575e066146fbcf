/* Junos's `apply-groups`. */
#ifndef SF_CONTROL_ROUTE_FILES_FORMATS_JUNOS_GROUPS_H
#define SF_CONTROL_ROUTE_FILES_FORMATS_JUNOS_GROUPS_H

#include "control/route_files/caveats.h"
#include "control/route_files/formats/junos_tree.h"

/* Copies in what the tree inherits, after what it says itself, and from the innermost group first.
 * So of several values for one setting, the first is in force. */
bool sf_junos_apply_groups(struct sf_junos_tree *tree, struct sf_caveats *caveats,
                           struct sf_error *error);

#endif
