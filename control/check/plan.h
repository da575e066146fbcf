/* What `sunflower run` would take of the machine, given the same options. */
#ifndef SF_CONTROL_CHECK_PLAN_H
#define SF_CONTROL_CHECK_PLAN_H

#include "control/base/error.h"
#include "control/machine/cpus.h"

#define SF_SERVICE_OPTIONS "/etc/default/sunflower"

struct sf_plan {
    int control_cpu;
    cpu_set_t worker_cpus;
    unsigned workers;
    bool no_huge;       /* by the operator's wish */
    bool loads_drivers; /* besides those that are installed */
};

/* `workers` is 0 if it was not given. Then, with no EAL arguments either, the service's own options
 * are read, if there are any. */
bool sf_plan_make(struct sf_plan *plan, unsigned workers, int eal_count, char **eal_arguments,
                  struct sf_error *error);

#endif
