#include "control/machine/finding.h"

#include <stdarg.h>
#include <stdio.h>

void sf_finding_set(struct sf_finding *finding, const char *problem, ...)
{
    va_list values;
    va_start(values, problem);
    vsnprintf(finding->problem, sizeof(finding->problem), problem, values);
    va_end(values);
    *finding->remedy = '\0';
}

bool sf_finding_advise(struct sf_finding *finding, const char *remedy, ...)
{
    va_list values;
    va_start(values, remedy);
    vsnprintf(finding->remedy, sizeof(finding->remedy), remedy, values);
    va_end(values);
    return false;
}

bool sf_fail_with(struct sf_error *error, const struct sf_finding *finding)
{
    if (!*finding->remedy)
        return sf_fail(error, "%s", finding->problem);
    return sf_fail(error, "%s; run `%s`", finding->problem, finding->remedy);
}
