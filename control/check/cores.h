/* Whether the workers' CPUs are there, undisturbed and at full speed. */
#ifndef SF_CONTROL_CHECK_CORES_H
#define SF_CONTROL_CHECK_CORES_H

#include "control/check/plan.h"
#include "control/check/report.h"

void sf_examine_cores(const struct sf_plan *plan, struct sf_checklist *list);

#endif
