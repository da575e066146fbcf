#include "control/devices/probe.h"

#include <net/if.h>
#include <sys/socket.h>
#include <unistd.h>

#include <rte_dev.h>
#include <rte_ethdev.h>
#include <rte_version.h>
#if RTE_VERSION < RTE_VERSION_NUM(26, 11, 0, 0)
#include <rte_vfio.h>
#endif

#include "control/base/text.h"
#include "control/devices/af_xdp.h"
#include "control/devices/alarms.h"
#include "control/devices/kernel_link.h"
#include "control/devices/pools.h"
#include "control/eal/eal.h"
#include "control/input/capture.h"
#include "control/machine/drivers.h"
#include "control/machine/huge_pages.h"

/* Ethernet header, two tags and CRC, and af_packet's own header. */
#define FRAME_OVERHEAD 128
/* af_xdp's fill ring, and its own rings for sending, whatever sizes it is asked for. */
#define AF_XDP_MBUFS 8192
#define WHICH ",ethdev="

static struct rte_device *claimed[RTE_MAX_ETHPORTS];

/* The ethdevs of one device, in the order in which its driver made them. */
struct siblings {
    struct rte_device *device;
    unsigned count;
    uint16_t ethdevs[RTE_MAX_ETHPORTS];
};

static struct siblings find_siblings(const char *name)
{
    struct siblings siblings = {0};
    uint16_t ethdev;
    RTE_ETH_FOREACH_DEV(ethdev) {
        /* One that is claimed belongs to another thread, so its driver may not be asked. */
        struct rte_eth_dev_info info = {.device = claimed[ethdev]};
        if ((info.device || rte_eth_dev_info_get(ethdev, &info) == 0) &&
            strcmp(rte_dev_name(info.device), name) == 0) {
            siblings.device = info.device;
            siblings.ethdevs[siblings.count++] = ethdev;
        }
    }
    return siblings;
}

/* A driver cannot bring back one ethdev that was closed, so none is while another is in use. */
static void detach_if_unused(const struct siblings *siblings)
{
    for (unsigned i = 0; i < siblings->count; i++)
        if (claimed[siblings->ethdevs[i]])
            return;
    for (unsigned i = 0; i < siblings->count; i++)
        rte_eth_dev_close(siblings->ethdevs[i]);
    if (siblings->device)
        rte_dev_remove(siblings->device);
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

static enum sf_open_result prepare_kernel_side(const struct sf_device_request *request,
                                               struct sf_device_string *full,
                                               struct sf_probed *probed, struct sf_error *error)
{
    bool packet = sf_device_is_af_packet(full->text);
    if (packet && !sf_af_packet_fit_ring(full, &probed->frame_room, error))
        return SF_MISTAKEN;
    char name[2 * IFNAMSIZ];
    if (!sf_device_argument(full->text, ",iface=", name, sizeof(name)))
        return sf_end_as(SF_MISTAKEN, error, "%s needs an interface: add ,iface=NAME",
                         request->device);
    bool possible = *name && strlen(name) < IFNAMSIZ;
    probed->kernel_index = possible ? if_nametoindex(name) : 0;
    if (!probed->kernel_index)
        return sf_end_as(possible ? SF_MISSING : SF_MISTAKEN, error,
                         "Linux has no interface \"%s\"; `ip link` lists them", name);

    int raw = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
    if (raw < 0)
        return sf_end_as(SF_MISTAKEN, error,
                         "no permission to use %s; run as root or with CAP_NET_RAW and "
                         "CAP_NET_ADMIN",
                         name);
    close(raw);
    probed->kept_mbufs = packet ? 0 : AF_XDP_MBUFS;
    return sf_kernel_link_prepare(name, request->mtu, error) &&
                   (packet || sf_af_xdp_fit_queues(full, name, request->workers, error))
               ? SF_OPENED
               : SF_MISTAKEN;
}

static enum sf_open_result attach_virtual(const struct sf_device_request *request,
                                          struct sf_device_string *full, struct sf_probed *probed,
                                          struct sf_error *error)
{
    enum sf_open_result prepared = SF_OPENED;
    if (sf_device_is_af_packet(full->text) || sf_device_is_af_xdp(full->text))
        prepared = prepare_kernel_side(request, full, probed, error);
    if (prepared != SF_OPENED)
        return prepared;
    sf_af_packet_note_sockets(&probed->sockets);
    int result = rte_dev_probe(full->text);
    sf_af_packet_note_sockets(NULL);
    if (result == 0)
        return SF_OPENED;

    struct sf_device_string name = sf_device_name(full->text);
    struct sf_finding finding;
    if (result == -ENODEV)
        return sf_end_as(SF_DRIVER_FAILED, error, "DPDK finds no device %s", name.text);
    if (!sf_driver_check_virtual(name.text, &finding))
        sf_fail_with(error, &finding);
    else
        sf_error_set(error,
                     "DPDK cannot open \"%s\" (%s); a device is a PCI address or a virtual "
                     "device such as net_af_packet0,iface=eth0",
                     request->device, rte_strerror(-result));
    return SF_MISTAKEN;
}

static bool check_memory(const struct sf_pci_device *pci, struct sf_error *error)
{
    bool physical = sf_pci_needs_physical_addresses(pci);
    if (!rte_eal_has_hugepages() && (physical || sf_eal_fell_back_to_small_pages()))
        return sf_fail(error, "%s needs huge pages: run `" SF_RESERVE_HUGE_PAGES "` and restart%s",
                       pci->address, physical ? "" : ", or add `-- --no-huge` to run it slowly");
    if (!physical || rte_eal_iova_mode() == RTE_IOVA_PA)
        return true;
    return sf_fail(error,
                   "%s is not behind an IOMMU, so it needs physical addresses, which are chosen at "
                   "the start; restart with CAP_SYS_ADMIN and CAP_SYS_RAWIO",
                   pci->address);
}

/* Before DPDK 24.11 the module is looked for only at the start. From 26.11 these calls are private.
 */
static void notice_vfio(void)
{
#if RTE_VERSION < RTE_VERSION_NUM(26, 11, 0, 0)
    if (!rte_vfio_is_enabled("vfio"))
        rte_vfio_enable("vfio");
#endif
}

static enum sf_open_result attach_pci(const struct sf_pci_device *pci,
                                      struct sf_device_string *full, struct sf_error *error)
{
    struct sf_finding finding;
    bool ready = sf_pci_check_binding(pci, &finding) || sf_fail_with(error, &finding);
    if (!ready || !check_memory(pci, error))
        return SF_MISSING;
    if (sf_pci_is_bound_to_uio(pci))
        sf_alarms_expect_surprises();
    notice_vfio();
    sf_habits_add_arguments(pci->vendor, pci->device, full);
    if (rte_dev_probe(full->text) == 0)
        return SF_OPENED;

    if (!sf_driver_check_pci(pci, &finding))
        sf_fail_with(error, &finding);
    else if (!rte_eal_has_pci())
        sf_error_set(error, "cannot open %s, since the EAL was given --no-pci", pci->address);
    else
        sf_error_set(error,
                     "cannot open %s, as DPDK's messages in the log explain; check its arguments, "
                     "that no other program has it, that /dev/vfio may be written and that "
                     "`ulimit -l` is unlimited",
                     pci->address);
    return SF_DRIVER_FAILED;
}

static enum sf_open_result attach(const struct sf_device_request *request, const char *name,
                                  struct sf_probed *probed, struct sf_error *error)
{
    if (rte_eth_dev_count_total() == RTE_MAX_ETHPORTS)
        return sf_end_as(SF_MISTAKEN, error,
                         "DPDK was built for %d devices; add VLAN ports for more",
                         RTE_MAX_ETHPORTS);
    struct sf_device_string full = sf_device_name(request->device);
    sf_device_add_argument(&full, "%s", strchrnul(request->device, ','));
    sf_device_drop_argument(&full, WHICH);
    struct sf_pci_device pci;
    return sf_pci_read(name, &pci) ? attach_pci(&pci, &full, error)
                                   : attach_virtual(request, &full, probed, error);
}

static bool claim(struct sf_device_request *request, const char *name,
                  const struct siblings *siblings, uint16_t *ethdev, struct sf_error *error)
{
    if (siblings->count == 0)
        return sf_fail(error, "%s is not a network device", name);
    char given[16];
    uint64_t which = 0;
    bool chosen = sf_device_argument(request->device, WHICH, given, sizeof(given));
    if (chosen && !sf_parse_number(given, "ethdev", 0, siblings->count - 1, &which, error))
        return false;
    while (!chosen && which + 1 < siblings->count && claimed[siblings->ethdevs[which]])
        which++;
    *ethdev = siblings->ethdevs[which];
    if (claimed[*ethdev])
        return sf_fail(error, "another port has the device %s", name);

    claimed[*ethdev] = siblings->device;
    if (!chosen && siblings->count > 1) {
        size_t length = strlen(request->device);
        snprintf(request->device + length, sizeof(request->device) - length, WHICH "%u",
                 (unsigned)which);
        sf_log("%s: %s has %u ports; taking %s", request->label, name, siblings->count,
               request->device + length + 1);
    }
    return true;
}

unsigned sf_frame_room(unsigned mtu)
{
    return mtu + FRAME_OVERHEAD > SF_STANDARD_FRAME_ROOM ? SF_JUMBO_FRAME_ROOM
                                                         : SF_STANDARD_FRAME_ROOM;
}

enum sf_open_result sf_probe(struct sf_device_request *request, struct sf_probed *probed,
                             struct sf_error *error)
{
    struct sf_device_string name = sf_device_name(request->device);
    *probed = (struct sf_probed){
        .is_pci = sf_pci_read(name.text, &(struct sf_pci_device){.present = false}),
        .frame_room = sf_frame_room(request->mtu),
    };
    if (!count_looped_packets(request->device, probed, error))
        return SF_MISTAKEN;

    struct siblings siblings = find_siblings(name.text);
    if (siblings.count == 0) {
        enum sf_open_result attached = attach(request, name.text, probed, error);
        if (attached != SF_OPENED)
            return attached;
        siblings = find_siblings(name.text);
    }
    if (!claim(request, name.text, &siblings, &probed->ethdev, error)) {
        detach_if_unused(&siblings);
        return SF_MISTAKEN;
    }
    struct rte_eth_dev_info info;
    if (rte_eth_dev_info_get(probed->ethdev, &info) == 0)
        probed->habits = sf_habits_of(&info);
    return SF_OPENED;
}

void sf_unprobe(const struct sf_probed *probed)
{
    struct siblings siblings = find_siblings(rte_dev_name(claimed[probed->ethdev]));
    claimed[probed->ethdev] = NULL;
    detach_if_unused(&siblings);
}
