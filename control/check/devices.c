#include "control/check/devices.h"

#include <net/if.h>

#include <linux/ethtool.h>

#include "control/devices/kernel_link.h"
#include "control/machine/drivers.h"
#include "control/machine/huge_pages.h"

/* What the ports' NICs, and the workers, need of memory. */
struct needs {
    bool nics, physical_addresses;
    uint64_t nodes; /* a bit for each */
};

static uint64_t node_bit(int node)
{
    return node >= 0 && node < 64 ? 1ULL << node : 0;
}

static uint64_t workers_nodes(const struct sf_plan *plan)
{
    uint64_t nodes = 0;
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
        if (CPU_ISSET(cpu, &plan->worker_cpus))
            nodes |= node_bit(sf_cpu_node(cpu));
    return nodes;
}

static void examine_nic(const struct sf_pci_device *pci, const char *subject,
                        const struct sf_plan *plan, struct sf_checklist *list)
{
    struct sf_finding finding;
    bool bound = sf_pci_check_binding(pci, &finding);
    if (!bound)
        sf_checklist_add(list, SF_FAULT, subject, &finding);
    if (!sf_pci_is_nic(pci))
        return;
    if (!sf_driver_check_pci(pci, &finding))
        sf_checklist_add(list, SF_FAULT, subject, &finding);
    else if (bound)
        sf_checklist_pass(list, subject, "%s is bound to %s, and DPDK has its driver", pci->address,
                          pci->driver.text);

    if (workers_nodes(plan) & ~node_bit(pci->node) && pci->node >= 0) {
        sf_finding_set(&finding,
                       "%s is on NUMA node %d, but not every worker is; name CPUs of that "
                       "node with -l",
                       pci->address, pci->node);
        sf_finding_advise(&finding, "cat /sys/devices/system/node/node%d/cpulist", pci->node);
        sf_checklist_add(list, SF_WARNING, subject, &finding);
    }
}

static bool check_virtual(const char *device, const struct sf_plan *plan,
                          struct sf_finding *finding)
{
    struct sf_device_string name = sf_device_name(device);
    if (!sf_driver_check_virtual(name.text, finding))
        return false;
    char interface[2 * IFNAMSIZ] = "";
    if (!sf_device_is_af_packet(device) && !sf_device_is_af_xdp(device))
        return plan->loads_drivers || sf_driver_check_name(name.text, finding);
    sf_device_argument(device, ",iface=", interface, sizeof(interface));
    if (if_nametoindex(interface))
        return true;
    sf_finding_set(finding, "Linux has no interface \"%s\"", interface);
    return sf_finding_advise(finding, "ip link");
}

static void examine_device(const struct sf_port_request *port, const char *device,
                           const struct sf_plan *plan, struct needs *needs,
                           struct sf_checklist *list)
{
    char subject[sizeof("port ") + sizeof(port->name)];
    snprintf(subject, sizeof(subject), "port %s", port->name);
    struct sf_device_string name = sf_device_name(device);
    struct sf_pci_device pci;
    struct sf_finding finding;
    if (sf_pci_read(name.text, &pci)) {
        examine_nic(&pci, subject, plan, list);
        needs->nics = true;
        needs->physical_addresses |= sf_pci_needs_physical_addresses(&pci);
        needs->nodes |= node_bit(pci.node);
    } else if (check_virtual(device, plan, &finding)) {
        sf_checklist_pass(list, subject, "%s is a virtual device", name.text);
    } else {
        sf_checklist_add(list, SF_FAULT, subject, &finding);
    }
}

/* A TAP of that name may be the running router's own. */
static void examine_twin(const struct sf_port_request *port, struct sf_checklist *list)
{
    struct ethtool_drvinfo about = {.cmd = ETHTOOL_GDRVINFO};
    if (!*port->tap || !if_nametoindex(port->tap) ||
        (sf_kernel_link_ethtool(port->tap, &about) && strcmp(about.bus_info, "tap") == 0))
        return;
    char subject[sizeof("twin ") + sizeof(port->tap)];
    snprintf(subject, sizeof(subject), "twin %s", port->tap);
    struct sf_finding finding;
    sf_finding_set(&finding,
                   "Linux has an interface of that name already; give the twin of %s another",
                   port->name);
    sf_checklist_add(list, SF_FAULT, subject, &finding);
}

/* Where its lack keeps a NIC down, that NIC's finding says so. */
static void examine_iommu(struct sf_checklist *list)
{
    if (sf_machine_has_iommu()) {
        sf_checklist_pass(list, "iommu", "it is on");
        return;
    }
    struct sf_finding finding;
    sf_finding_set(&finding, "there is none, or it is off, so a NIC can reach all memory and the "
                             "router needs CAP_SYS_ADMIN. If the machine has one, turn it on in "
                             "the firmware and in Linux, and reboot");
    sf_finding_advise(&finding, "echo 'GRUB_CMDLINE_LINUX=\"$GRUB_CMDLINE_LINUX intel_iommu=on "
                                "iommu=pt\"' >/etc/default/grub.d/iommu.cfg && update-grub");
    sf_checklist_add(list, SF_WARNING, "iommu", &finding);
}

static void examine_huge_pages(const struct needs *needs, const struct sf_plan *plan,
                               struct sf_checklist *list)
{
    struct sf_finding finding;
    if (plan->no_huge) {
        sf_finding_set(&finding, "the EAL is given --no-huge, %s",
                       needs->physical_addresses ? "but a NIC without an IOMMU needs them"
                                                 : "which is slow");
        sf_checklist_add(list, needs->physical_addresses ? SF_FAULT : SF_WARNING, "huge pages",
                         &finding);
        return;
    }
    struct sf_huge_pages pages = sf_huge_pages_survey();
    unsigned long mib = pages.available_mib + pages.in_router_mib;
    if (mib < SF_LEAST_HUGE_MIB) {
        sf_finding_set(&finding, "%lu MiB are free, and %s at least %d", mib,
                       needs->nics ? "NICs need" : "full speed needs", SF_LEAST_HUGE_MIB);
        sf_finding_advise(&finding, SF_RESERVE_HUGE_PAGES);
        sf_checklist_add(list, needs->nics ? SF_FAULT : SF_WARNING, "huge pages", &finding);
        return;
    }
    sf_checklist_pass(list, "huge pages", "%lu MiB are free or the router's", mib);

    for (uint64_t nodes = needs->nodes; nodes; nodes &= nodes - 1) {
        int node = __builtin_ctzll(nodes);
        long reserved = sf_huge_pages_mib_on_node(node);
        if (reserved < 0 || reserved >= SF_LEAST_HUGE_MIB)
            continue;
        sf_finding_set(&finding, "NUMA node %d has a NIC or a worker, but only %ld MiB", node,
                       reserved);
        sf_finding_advise(&finding, "dpdk-hugepages.py --node %d --reserve 1G", node);
        sf_checklist_add(list, SF_WARNING, "huge pages", &finding);
    }
}

void sf_examine_devices(const struct sf_ports *ports, const struct sf_plan *plan,
                        struct sf_checklist *list)
{
    struct needs needs = {.nodes = workers_nodes(plan)};
    const struct sf_interface *port;
    char device[SF_DEVICE_STRING_SIZE];
    TAILQ_FOREACH(port, &ports->list, in_list) {
        for (const char *rest = port->request.device; sf_device_list_next(&rest, device);)
            examine_device(&port->request, device, plan, &needs, list);
        examine_twin(&port->request, list);
    }
    examine_iommu(list);
    examine_huge_pages(&needs, plan, list);
}
