#include "control/machine/drivers.h"

#include <ctype.h>
#include <fcntl.h>
#include <glob.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <rte_common.h>

#define ABI_VERSION (RTE_VER_YEAR + (RTE_VER_MONTH == 11))

/* Only to name a package that is missing. An installed driver lists its devices itself. */
static const struct {
    unsigned vendor, first, last;
    const char *driver;
} common_nics[] = {
    {0x8086, 0x154c, 0x154c, "iavf"},    {0x8086, 0x1889, 0x1889, "iavf"},
    {0x8086, 0x37cd, 0x37cd, "iavf"},    {0x8086, 0x1591, 0x159b, "ice"},
    {0x8086, 0x188a, 0x189a, "ice"},     {0x8086, 0x124c, 0x124f, "ice"},
    {0x8086, 0x1572, 0x1574, "i40e"},    {0x8086, 0x1580, 0x158b, "i40e"},
    {0x8086, 0x37ce, 0x37d3, "i40e"},    {0x8086, 0x10fb, 0x10fb, "ixgbe"},
    {0x8086, 0x1563, 0x1563, "ixgbe"},   {0x8086, 0x1521, 0x1521, "e1000"},
    {0x15b3, 0x0000, 0x1010, "mlx4"},    {0x15b3, 0x1011, 0xffff, "mlx5"},
    {0x14e4, 0x16c0, 0x1809, "bnxt"},    {0x1d0f, 0xec20, 0xec21, "ena"},
    {0x1ae0, 0x0042, 0x0042, "gve"},     {0x1af4, 0x1000, 0x1041, "virtio"},
    {0x15ad, 0x07b0, 0x07b0, "vmxnet3"},
};

static const char *common_driver(const struct sf_pci_device *pci)
{
    for (unsigned i = 0; i < RTE_DIM(common_nics); i++)
        if (common_nics[i].vendor == pci->vendor && common_nics[i].first <= pci->device &&
            pci->device <= common_nics[i].last)
            return common_nics[i].driver;
    return NULL;
}

static bool is_installed(const char *driver)
{
    return !*RTE_EAL_PMD_PATH || *sf_sysfs_find(RTE_EAL_PMD_PATH "/librte_net_%s.so*", driver).text;
}

static bool advise_package(const char *driver, struct sf_finding *finding)
{
    char package[32];
    snprintf(package, sizeof(package), "%s%s", driver,
             isdigit((unsigned char)driver[strlen(driver) - 1]) ? "-" : "");
    for (char *c = package; (c = strchr(c, '_'));)
        *c = '-';
    sf_finding_set(finding, "DPDK's driver net_%s is not installed; drivers load at the start",
                   driver);
    return sf_finding_advise(finding, "apt install librte-net-%s%d", package, ABI_VERSION);
}

static bool contains(const char *library, const char *wanted, size_t size)
{
    int fd = open(library, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    struct stat status;
    void *bytes = fstat(fd, &status) == 0
                      ? mmap(NULL, status.st_size, PROT_READ, MAP_PRIVATE, fd, 0)
                      : MAP_FAILED;
    close(fd);
    if (bytes == MAP_FAILED)
        return false;
    bool found = memmem(bytes, status.st_size, wanted, size) != NULL;
    munmap(bytes, status.st_size);
    return found;
}

/* The network driver that has those bytes, or nothing. */
static struct sf_sysfs_text find_library(const char *wanted, size_t size)
{
    struct sf_sysfs_text found = {""};
    glob_t libraries = {0};
    glob(RTE_EAL_PMD_PATH "/librte_net_*.so.*.*", 0, NULL, &libraries);
    for (size_t i = 0; i < libraries.gl_pathc && !*found.text; i++)
        if (contains(libraries.gl_pathv[i], wanted, size))
            snprintf(found.text, sizeof(found.text), "%s", libraries.gl_pathv[i]);
    globfree(&libraries);
    return found;
}

static bool check_ice_firmware(const struct sf_pci_device *pci, struct sf_finding *finding)
{
    if (*sf_sysfs_find("/lib/firmware/{,updates/}intel/ice/ddp/ice{,-????????????????}.pkg{,.xz}")
             .text)
        return true;
    sf_finding_set(finding,
                   "%s needs /lib/firmware/intel/ice/ddp/ice.pkg, which is in Debian's "
                   "non-free-firmware; where it is compressed with zstd, unpack it",
                   pci->address);
    return sf_finding_advise(finding, "apt install firmware-misc-nonfree");
}

bool sf_driver_check_pci(const struct sf_pci_device *pci, struct sf_finding *finding)
{
    if (!*RTE_EAL_PMD_PATH)
        return true;
    /* A driver describes itself to dpdk-pmdinfo.py in JSON, with [vendor, device, ...] for each. */
    char entry[32];
    int length = snprintf(entry, sizeof(entry), "[%u, %u, ", pci->vendor, pci->device);
    struct sf_sysfs_text library = find_library(entry, length);
    if (*library.text)
        return !strstr(library.text, "/librte_net_ice.") || check_ice_firmware(pci, finding);

    const char *driver = common_driver(pci);
    if (driver && !is_installed(driver))
        return advise_package(driver, finding);
    sf_finding_set(finding, "no installed driver of DPDK's knows %s (%04x:%04x)", pci->address,
                   pci->vendor, pci->device);
    return sf_finding_advise(finding, "apt install librte-meta-allpmds");
}

bool sf_driver_check_virtual(const char *name, struct sf_finding *finding)
{
    static const char *const drivers[] = {"af_packet", "af_xdp", "memif", "null",
                                          "pcap",      "tap",    "vhost"};
    for (unsigned i = 0; i < RTE_DIM(drivers); i++)
        if (strncmp(name, "net_", 4) == 0 && !strncmp(name + 4, drivers[i], strlen(drivers[i])))
            return is_installed(drivers[i]) || advise_package(drivers[i], finding);
    if (!if_nametoindex(name))
        return true;
    sf_finding_set(finding, "\"%s\" is a Linux interface; name it as net_af_packet0,iface=%s", name,
                   name);
    return false;
}

/* DPDK gives a virtual device to the driver with whose name its own starts. Names on other buses
 * have a colon or a dash. */
bool sf_driver_check_name(const char *name, struct sf_finding *finding)
{
    if (!*RTE_EAL_PMD_PATH || strpbrk(name, ":-"))
        return true;
    char start[32];
    for (size_t length = strlen("net_x"); length < sizeof(start) && length <= strlen(name);
         length++) {
        snprintf(start, sizeof(start), "%.*s", (int)length, name);
        if (*find_library(start, length + 1).text || contains("/proc/self/exe", start, length + 1))
            return true;
    }
    sf_finding_set(finding,
                   "no installed driver of DPDK's knows \"%s\"; a device is a PCI address, or a "
                   "virtual device such as net_af_packet0,iface=eth0",
                   name);
    return false;
}
