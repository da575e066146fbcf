/* Whether DPDK's driver for a device is installed. Debian has a package for each. A DPDK that was
 * built with no folder of drivers passes every check. Threads: any. */
#ifndef SF_CONTROL_MACHINE_DRIVERS_H
#define SF_CONTROL_MACHINE_DRIVERS_H

#include "control/machine/pci.h"

/* Also checks for the firmware that the driver loads. Cost: reads every network driver. */
bool sf_driver_check_pci(const struct sf_pci_device *pci, struct sf_finding *finding);

/* For any name but a PCI address, such as net_af_xdp0. One that we do not know passes. */
bool sf_driver_check_virtual(const char *name, struct sf_finding *finding);

/* Whether any installed driver has such a name in it. Cost: reads them all, several times. */
bool sf_driver_check_name(const char *name, struct sf_finding *finding);

#endif
