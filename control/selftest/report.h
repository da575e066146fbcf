/* The self-test's report, for people or as JSON. It holds no MAC address, host name or serial
 * number, so that it can be pasted in public. */
#ifndef SF_CONTROL_SELFTEST_REPORT_H
#define SF_CONTROL_SELFTEST_REPORT_H

#include "control/selftest/results.h"

bool sf_selftest_print(const struct sf_selftest_options *options,
                       const struct sf_selftest_results *results, FILE *out,
                       struct sf_error *error);

#endif
