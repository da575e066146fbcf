#include "control/ports/probe.h"

#include <limits.h>
#include <net/if.h>
#include <sys/socket.h>
#include <unistd.h>

#include <rte_bus.h>
#include <rte_dev.h>
#include <rte_ethdev.h>
#include <rte_pci.h>

#include "control/input/capture.h"
#include "control/ports/af_packet.h"
#include "control/ports/kernel_link.h"
#include "control/ports/pools.h"

/* Ethernet header, two tags and CRC, and af_packet's own header. */
#define FRAME_OVERHEAD 128

static bool claimed[RTE_MAX_ETHPORTS];

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

bool sf_device_argument(const char *device, const char *key, char *value, size_t size)
{
    const char *found = strstr(device, key);
    if (!found)
        return false;
    found += strlen(key);
    snprintf(value, size, "%.*s", (int)strcspn(found, ","), found);
    return true;
}

static bool prepare_kernel_side(const char *device, unsigned mtu, struct sf_probed *probed,
                                struct sf_error *error)
{
    char name[2 * IFNAMSIZ];
    if (!sf_device_argument(device, ",iface=", name, sizeof(name)))
        return sf_fail(error, "%s needs an interface: add ,iface=NAME", device);

    int raw = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
    if (raw < 0)
        return sf_fail(error,
                       "no permission to use %s; run as root or with CAP_NET_RAW and "
                       "CAP_NET_ADMIN",
                       name);
    close(raw);
    probed->kernel_index = if_nametoindex(name);
    return sf_kernel_link_prepare(name, mtu, error);
}

/* With infinite_rx, net_pcap copies its whole capture into mbufs. */
static bool count_looped_packets(const char *device, struct sf_probed *probed,
                                 struct sf_error *error)
{
    char path[SF_DEVICE_STRING_SIZE];
    if (!strstr(device, ",infinite_rx=1") ||
        !sf_device_argument(device, ",rx_pcap=", path, sizeof(path)))
        return true;
    struct sf_capture *capture = sf_capture_open(path, error);
    if (!capture)
        return false;
    struct sf_frame frame;
    int result;
    while ((result = sf_capture_read(capture, &frame, error)) > 0)
        probed->kept_mbufs++;
    sf_capture_close(capture);
    return result == 0;
}

static void explain_pci_failure(const struct rte_pci_addr *address, struct sf_error *error)
{
    char name[PCI_PRI_STR_SIZE], path[PATH_MAX], driver[PATH_MAX] = "/no driver";
    rte_pci_device_name(address, name, sizeof(name));
    snprintf(path, sizeof(path), "/sys/bus/pci/devices/%s", name);
    if (access(path, F_OK) != 0) {
        sf_error_set(error, "there is no PCI device %s; `dpdk-devbind.py --status` lists them",
                     name);
        return;
    }
    snprintf(path, sizeof(path), "/sys/bus/pci/devices/%s/driver", name);
    ssize_t length = readlink(path, driver, sizeof(driver) - 1);
    if (length > 0)
        driver[length] = '\0';

    if (strcmp(basename(driver), "vfio-pci") != 0)
        sf_error_set(error, "%s is bound to %s; bind it with `dpdk-devbind.py -b vfio-pci %s`",
                     name, basename(driver), name);
    else if (!rte_eal_has_hugepages())
        sf_error_set(error, "%s needs huge pages: run `dpdk-hugepages.py --setup 2G` and restart",
                     name);
    else
        sf_error_set(error,
                     "cannot open %s; check that the IOMMU is on, that /dev/vfio may be "
                     "written, that `ulimit -l` is unlimited and that no other program has it",
                     name);
}

static void explain_failure(const char *device, int cause, struct sf_error *error)
{
    char name[SF_DEVICE_STRING_SIZE];
    snprintf(name, sizeof(name), "%.*s", (int)strcspn(device, ","), device);
    struct rte_pci_addr address;
    if (rte_pci_addr_parse(name, &address) == 0)
        explain_pci_failure(&address, error);
    else if (rte_eth_dev_count_total() == RTE_MAX_ETHPORTS)
        sf_error_set(error, "DPDK was built for %d devices; add VLAN ports for more",
                     RTE_MAX_ETHPORTS);
    else if (if_nametoindex(name))
        sf_error_set(error, "\"%s\" is a Linux interface; name it as net_af_packet0,iface=%s", name,
                     name);
    else
        sf_error_set(error,
                     "DPDK cannot open \"%s\" (%s); a device is a PCI address or a virtual "
                     "device such as net_af_packet0,iface=eth0",
                     device, rte_strerror(-cause));
}

/* Looks among the device's ethdevs. Returns 0, -EBUSY if ports have them all, or -ENODEV. */
static int find_ethdev(const char *device, uint16_t *ethdev)
{
    char name[SF_DEVICE_STRING_SIZE];
    snprintf(name, sizeof(name), "%.*s", (int)strcspn(device, ","), device);
    struct rte_pci_addr address;
    if (rte_pci_addr_parse(name, &address) == 0)
        rte_pci_device_name(&address, name, sizeof(name));

    int result = -ENODEV;
    uint16_t id;
    RTE_ETH_FOREACH_DEV(id) {
        struct rte_eth_dev_info info;
        if (rte_eth_dev_info_get(id, &info) != 0 || strcmp(rte_dev_name(info.device), name) != 0)
            continue;
        if (!claimed[id]) {
            *ethdev = id;
            return 0;
        }
        result = -EBUSY;
    }
    return result;
}

bool sf_probe(const char *device, unsigned mtu, struct sf_probed *probed, struct sf_error *error)
{
    bool jumbo = mtu + FRAME_OVERHEAD > SF_STANDARD_FRAME_ROOM;
    *probed =
        (struct sf_probed){.frame_room = jumbo ? SF_JUMBO_FRAME_ROOM : SF_STANDARD_FRAME_ROOM};
    int found = find_ethdev(device, &probed->ethdev);
    if (found == -EBUSY)
        return sf_fail(error, "another port has the device %.*s", (int)strcspn(device, ","),
                       device);

    if (!count_looped_packets(device, probed, error))
        return false;

    char full[SF_DEVICE_STRING_SIZE + 64];
    snprintf(full, sizeof(full), "%s", device);
    bool packet = starts_with(device, "net_af_packet") || starts_with(device, "eth_af_packet");
    if (found != 0) {
        if (packet && !sf_af_packet_fit_ring(full, sizeof(full), probed, error))
            return false;
        if ((packet || starts_with(device, "net_af_xdp")) &&
            !prepare_kernel_side(device, mtu, probed, error))
            return false;
        int result = rte_dev_probe(full);
        found = result == 0 ? find_ethdev(device, &probed->ethdev) : result;
    }
    if (found != 0) {
        explain_failure(device, found, error);
        return false;
    }
    claimed[probed->ethdev] = true;
    return true;
}

void sf_unprobe(const struct sf_probed *probed)
{
    struct rte_eth_dev_info info;
    bool known = rte_eth_dev_info_get(probed->ethdev, &info) == 0;
    rte_eth_dev_close(probed->ethdev);
    claimed[probed->ethdev] = false;
    if (known && rte_eth_find_next_of(0, info.device) == RTE_MAX_ETHPORTS)
        rte_dev_remove(info.device);
}
