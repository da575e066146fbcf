/* Something about this machine that is in the router's way, and how to mend it. */
#ifndef SF_CONTROL_MACHINE_FINDING_H
#define SF_CONTROL_MACHINE_FINDING_H

#include "control/base/error.h"

struct sf_finding {
    char problem[448];
    char remedy[256]; /* a shell command for root, or empty */
};

void sf_finding_set(struct sf_finding *finding, const char *problem, ...) SF_PRINTF(2);

/* Always false, for `return sf_finding_advise(...)` in a check that has found a fault. */
bool sf_finding_advise(struct sf_finding *finding, const char *remedy, ...) SF_PRINTF(2);

/* Makes an error of it. Always false. */
bool sf_fail_with(struct sf_error *error, const struct sf_finding *finding);

#endif
