#include "control/machine/pci.h"

#include <glob.h>
#include <limits.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/utsname.h>

#include <rte_pci.h>

#define DEVICES "/sys/bus/pci/devices"
#define NO_IOMMU_MODE "/sys/module/vfio/parameters/enable_unsafe_noiommu_mode"

enum {
    STORAGE_CLASS = 1,
    NETWORK_CLASS = 2,
    BRIDGE_CLASS = 6,
};

bool sf_pci_read(const char *name, struct sf_pci_device *pci)
{
    struct rte_pci_addr address;
    if (rte_pci_addr_parse(name, &address) != 0)
        return false;
    rte_pci_device_name(&address, pci->address, sizeof(pci->address));
    pci->present = *sf_sysfs_find(DEVICES "/%s", pci->address).text;
    pci->class = sf_sysfs_number(0, DEVICES "/%s/class", pci->address) >> 16;
    pci->vendor = sf_sysfs_number(0, DEVICES "/%s/vendor", pci->address);
    pci->device = sf_sysfs_number(0, DEVICES "/%s/device", pci->address);
    pci->node = sf_sysfs_number(-1, DEVICES "/%s/numa_node", pci->address);
    pci->driver = sf_sysfs_link(DEVICES "/%s/driver", pci->address);
    return true;
}

bool sf_pci_is_nic(const struct sf_pci_device *pci)
{
    return pci->class == NETWORK_CLASS;
}

static bool is_bound_to(const struct sf_pci_device *pci, const char *driver)
{
    return strcmp(pci->driver.text, driver) == 0;
}

bool sf_pci_is_bound_to_uio(const struct sf_pci_device *pci)
{
    return is_bound_to(pci, "uio_pci_generic") || is_bound_to(pci, "igb_uio");
}

static bool allows_no_iommu(void)
{
    return *sf_sysfs_line(NO_IOMMU_MODE).text == 'Y';
}

/* Debian 13's kernel is built without that mode. Until vfio is loaded only its configuration says.
 */
static bool has_no_iommu_mode(void)
{
    if (*sf_sysfs_find("/sys/module/vfio").text)
        return *sf_sysfs_line(NO_IOMMU_MODE).text;
    char line[128];
    struct utsname system;
    uname(&system);
    FILE *config = fopen(sf_sysfs_find("/boot/config-%s", system.release).text, "re");
    if (!config)
        return true;
    bool found = false;
    while (!found && fgets(line, sizeof(line), config))
        found = strcmp(line, "CONFIG_VFIO_NOIOMMU=y\n") == 0;
    fclose(config);
    return found;
}

/* Without an IOMMU, vfio makes up a group for each device. Those deceive the EAL. */
bool sf_machine_has_iommu(void)
{
    bool real = *sf_sysfs_find("/sys/class/iommu/*").text;
    glob_t groups = {0};
    glob("/sys/kernel/iommu_groups/*", GLOB_NOSORT, NULL, &groups);
    for (size_t i = 0; i < groups.gl_pathc && !real; i++)
        real = strcmp(sf_sysfs_line("%s/name", groups.gl_pathv[i]).text, "vfio-noiommu") != 0;
    globfree(&groups);
    return real;
}

/* DPDK drives a few NICs through Linux's own driver. Returns that driver's name, or NULL. */
static const char *partner_driver(const struct sf_pci_device *pci)
{
    if (pci->vendor == 0x15b3) /* ConnectX-3 has the lowest numbers */
        return pci->device < 0x1011 ? "mlx4_core" : "mlx5_core";
    return pci->vendor == 0x1414 && pci->device == 0x00ba ? "mana" : NULL;
}

bool sf_pci_needs_physical_addresses(const struct sf_pci_device *pci)
{
    return !partner_driver(pci) &&
           (sf_pci_is_bound_to_uio(pci) || allows_no_iommu() || !sf_machine_has_iommu());
}

bool sf_machine_needs_physical_addresses(void)
{
    return !sf_machine_has_iommu() || allows_no_iommu() ||
           *sf_sysfs_find("/sys/bus/pci/drivers/{uio_pci_generic,igb_uio}/*:*").text;
}

bool sf_pci_uses_msi(const char *address)
{
    return *sf_sysfs_find(DEVICES "/%s/msi_irqs/*", address).text;
}

static bool check_partner(const struct sf_pci_device *pci, struct sf_finding *finding)
{
    const char *driver = partner_driver(pci);
    if (!is_bound_to(pci, driver)) {
        sf_finding_set(finding, "%s must stay with Linux's driver %s, through which DPDK uses it",
                       pci->address, driver);
        return sf_finding_advise(finding, "modprobe %s && dpdk-devbind.py -b %s %s", driver, driver,
                                 pci->address);
    }
    if (*sf_sysfs_find(DEVICES "/%s/infiniband_verbs", pci->address).text)
        return true;
    sf_finding_set(finding, "%s rightly has the driver %s, but not its verbs interface",
                   pci->address, driver);
    return sf_finding_advise(finding, "modprobe -a ib_uverbs %.4s_ib", driver);
}

/* vfio gives out a group of devices only whole. */
static bool check_group(const struct sf_pci_device *pci, struct sf_finding *finding)
{
    char pattern[PATH_MAX];
    snprintf(pattern, sizeof(pattern), DEVICES "/%s/iommu_group/devices/*", pci->address);
    glob_t members = {0};
    glob(pattern, 0, NULL, &members);
    struct sf_pci_device other;
    bool shared = false;
    for (size_t i = 0; i < members.gl_pathc && !shared; i++)
        shared = sf_pci_read(basename(members.gl_pathv[i]), &other) && *other.driver.text &&
                 other.class != BRIDGE_CLASS && !is_bound_to(&other, "vfio-pci") &&
                 !is_bound_to(&other, "pci-stub");
    globfree(&members);
    if (shared)
        sf_finding_set(finding,
                       "%s shares its IOMMU group with %s, which Linux drives with %s; give vfio "
                       "that too if Linux can spare it, or move the NIC to another slot",
                       pci->address, other.address, other.driver.text);
    return !shared;
}

static bool advise_binding(const struct sf_pci_device *pci, struct sf_finding *finding)
{
    struct sf_sysfs_text interface = sf_sysfs_find(DEVICES "/%s/{,virtio*/}net/*", pci->address);
    if (*interface.text && sf_sysfs_number(0, "%s/flags", interface.text) & IFF_UP) {
        const char *name = basename(interface.text);
        sf_finding_set(finding,
                       "Linux is using %s as %s, which is up; go on only if nothing, such as your "
                       "own login, depends on it",
                       pci->address, name);
        return sf_finding_advise(finding, "ip link set %s down", name);
    }

    const char *driver = *pci->driver.text ? pci->driver.text : "no driver";
    if (sf_machine_has_iommu() || allows_no_iommu()) {
        sf_finding_set(finding, "%s is bound to %s, not to vfio-pci", pci->address, driver);
        return sf_finding_advise(finding, "modprobe vfio-pci && dpdk-devbind.py -b vfio-pci %s",
                                 pci->address);
    }
    sf_finding_set(finding,
                   "%s is bound to %s, and vfio-pci will not take it without an IOMMU. Turn that "
                   "on in the firmware and boot with intel_iommu=on; or, on a machine that has "
                   "none, let the NIC reach all memory",
                   pci->address, driver);
    if (!has_no_iommu_mode())
        return sf_finding_advise(
            finding, "modprobe uio_pci_generic && dpdk-devbind.py -b uio_pci_generic %s",
            pci->address);
    return sf_finding_advise(
        finding, "modprobe vfio-pci && echo 1 >" NO_IOMMU_MODE " && dpdk-devbind.py -b vfio-pci %s",
        pci->address);
}

bool sf_pci_check_binding(const struct sf_pci_device *pci, struct sf_finding *finding)
{
    if (!pci->present) {
        sf_finding_set(finding, "there is no PCI device %s", pci->address);
        return sf_finding_advise(finding, "dpdk-devbind.py --status");
    }
    if (!sf_pci_is_nic(pci)) {
        sf_finding_set(
            finding, "%s is not a NIC but %s%s%s; leave it alone, and find the NIC", pci->address,
            pci->class == STORAGE_CLASS ? "a storage controller" : "another device",
            *pci->driver.text ? ", which Linux is using through " : "", pci->driver.text);
        return sf_finding_advise(finding, "dpdk-devbind.py --status-dev net");
    }
    if (partner_driver(pci))
        return check_partner(pci, finding);
    if (is_bound_to(pci, "vfio-pci"))
        return check_group(pci, finding);
    return sf_pci_is_bound_to_uio(pci) || advise_binding(pci, finding);
}
