/* Whether the ports' devices could be opened: the IOMMU, huge pages, and each one's drivers. */
#ifndef SF_CONTROL_CHECK_DEVICES_H
#define SF_CONTROL_CHECK_DEVICES_H

#include "control/check/plan.h"
#include "control/check/report.h"
#include "control/router/ports.h"

void sf_examine_devices(const struct sf_ports *ports, const struct sf_plan *plan,
                        struct sf_checklist *list);

#endif
