/* What a file says that bears on forwarding, but that its routes cannot show. No such line is
 * skipped in silence: each kind gets one warning.
 *
 * Threads: one at a time. Cost: constant. */
#ifndef SF_CONTROL_ROUTE_FILES_CAVEATS_H
#define SF_CONTROL_ROUTE_FILES_CAVEATS_H

#include <stdint.h>

#include "control/base/error.h"

enum sf_caveat {
    SF_LEARNT_ROUTES,
    SF_SHARED_ROUTES,
    SF_CONDITIONAL_ROUTE,
    SF_UNKNOWN_NETWORK,
    SF_INTERFACE_RANGE,
    SF_UNFOLLOWED_GROUP,
    SF_ROUTING_OFF,
    SF_POLICY_ROUTING,
    SF_FILTERING,
    SF_TRANSLATION,
    SF_ENCAPSULATION,
    SF_MULTICAST_ROUTING,
    SF_UNSEEN_GATEWAY,
    SF_NAMED_GATEWAY,
    SF_FAILED_COMMAND,
    SF_CAVEAT_COUNT,
};

/* Starts zeroed. */
struct sf_caveats {
    uint64_t first_line[SF_CAVEAT_COUNT], count[SF_CAVEAT_COUNT];
};

/* Returns true, since the file is still read. */
bool sf_caveats_add(struct sf_caveats *caveats, enum sf_caveat caveat, uint64_t line);

void sf_caveats_warn(const struct sf_caveats *caveats, const char *file);

/* Logs a line that may quote any input. */
void sf_warn(const char *format, ...) SF_PRINTF(1);

#endif
