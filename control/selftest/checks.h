/* What the self-test tries, in which order, and what each failure means. */
#ifndef SF_CONTROL_SELFTEST_CHECKS_H
#define SF_CONTROL_SELFTEST_CHECKS_H

#include "control/selftest/results.h"

/* Once, on an open bench. Cost: seconds. */
void sf_selftest_run_checks(struct sf_bench *bench, struct sf_selftest_results *results);

#endif
