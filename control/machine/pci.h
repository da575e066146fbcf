/* What Linux says of a PCI device, and whether DPDK could have it. Threads: any. */
#ifndef SF_CONTROL_MACHINE_PCI_H
#define SF_CONTROL_MACHINE_PCI_H

#include "control/machine/finding.h"
#include "control/machine/sysfs.h"

struct sf_pci_device {
    char address[24]; /* in full, as in 0000:3b:00.0 */
    bool present;
    unsigned class, vendor, device;
    int node;                    /* -1 if unknown */
    struct sf_sysfs_text driver; /* Linux's; empty for none */
};

/* False if `name` is not a PCI address, short or full. */
bool sf_pci_read(const char *name, struct sf_pci_device *pci);

bool sf_pci_is_bound_to_uio(const struct sf_pci_device *pci);

bool sf_pci_is_nic(const struct sf_pci_device *pci);

/* Whether it is there, is a NIC, and has the Linux driver that DPDK needs. If not, says why. */
bool sf_pci_check_binding(const struct sf_pci_device *pci, struct sf_finding *finding);

/* Whether it reaches memory only by physical address, as it is bound or as it would have to be. */
bool sf_pci_needs_physical_addresses(const struct sf_pci_device *pci);

/* The same for any NIC that this machine has or may get. */
bool sf_machine_needs_physical_addresses(void);

bool sf_machine_has_iommu(void);

/* Whether Linux has now given it message-signalled interrupts. */
bool sf_pci_uses_msi(const char *address);

#endif
