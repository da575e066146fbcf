#include "control/selftest/guard.h"

#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/machine/pci.h"

#define PCI_DEVICE "/sys/bus/pci/devices/%s"

static bool check_interface(struct sf_guard *guard, const char *name, struct sf_error *error)
{
    if (guard->count == SF_MOST_GUARDED)
        return sf_fail(error, "the devices have more than %d interfaces", SF_MOST_GUARDED);
    if (!sf_netdev_check_idle(name, &guard->interfaces[guard->count], error))
        return false;
    guard->count++;
    return true;
}

/* A NIC that Linux drives has interfaces, and a Mellanox NIC keeps them under DPDK. */
static bool check_interfaces_of(struct sf_guard *guard, const char *address, struct sf_error *error)
{
    struct sf_sysfs_text folder = sf_sysfs_find(PCI_DEVICE "/{net,virtio*/net}", address);
    if (!*folder.text)
        return true;
    char pattern[sizeof(folder.text) + 2];
    snprintf(pattern, sizeof(pattern), "%s/*", folder.text);
    glob_t found = {0};
    bool idle = glob(pattern, 0, NULL, &found) == 0 ||
                sf_fail(error, "it is in use: its interface is in another network namespace");
    for (size_t i = 0; idle && i < found.gl_pathc; i++)
        idle = check_interface(guard, basename(found.gl_pathv[i]), error);
    globfree(&found);
    return idle || sf_fail_at(error, "%s", address);
}

/* The files under /dev by which a program can hold a PCI device. */
struct handles {
    unsigned count;
    char paths[5][64];
};

static void add_handle(struct handles *handles, const char *start, const char *found)
{
    if (*found)
        snprintf(handles->paths[handles->count++], sizeof(handles->paths[0]), "%s%.32s", start,
                 basename(found));
}

static struct handles handles_of(const char *address)
{
    struct handles handles = {0};
    struct sf_sysfs_text group = sf_sysfs_link(PCI_DEVICE "/iommu_group", address);
    add_handle(&handles, "/dev/vfio/", group.text);
    add_handle(&handles, "/dev/vfio/noiommu-", group.text);
    add_handle(&handles, "/dev/vfio/devices/",
               sf_sysfs_find(PCI_DEVICE "/vfio-dev/*", address).text);
    add_handle(&handles, "/dev/", sf_sysfs_find(PCI_DEVICE "/uio/*", address).text);
    add_handle(&handles, "/dev/infiniband/",
               sf_sysfs_find(PCI_DEVICE "/infiniband_verbs/*", address).text);
    return handles;
}

/* Only vfio refuses a second program by itself. With uio, the second would reset the NIC. */
static bool check_holders(const char *address, struct sf_error *error)
{
    struct handles handles = handles_of(address);
    glob_t open_files = {0};
    glob("/proc/[0-9]*/fd/*", GLOB_NOSORT, NULL, &open_files);
    long holder = 0;
    for (size_t i = 0; !holder && i < open_files.gl_pathc; i++) {
        char target[sizeof(handles.paths[0])] = "";
        if (readlink(open_files.gl_pathv[i], target, sizeof(target) - 1) < 0)
            continue;
        for (unsigned handle = 0; handle < handles.count; handle++)
            if (strcmp(target, handles.paths[handle]) == 0)
                holder = strtol(open_files.gl_pathv[i] + strlen("/proc/"), NULL, 10);
    }
    globfree(&open_files);
    return !holder ||
           sf_fail(error, "%s is in use: process %ld (%s) holds it; stop that, or name other ports",
                   address, holder, sf_sysfs_line("/proc/%ld/comm", holder).text);
}

static bool check_pci(struct sf_guard *guard, const struct sf_pci_device *pci,
                      struct sf_error *error)
{
    if (!pci->present)
        return sf_fail(error, "there is no PCI device %s; `dpdk-devbind.py --status` lists them",
                       pci->address);
    if (sf_sysfs_number(0, PCI_DEVICE "/sriov_numvfs", pci->address) > 0)
        return sf_fail(error, "%s is in use: it has VFs, whose link the test would take down",
                       pci->address);
    return check_holders(pci->address, error) && check_interfaces_of(guard, pci->address, error);
}

/* iface= of af_packet and af_xdp, rx_iface= and the like of pcap, and remote= of tap. */
static bool names_interface(const char *key)
{
    return strstr(key, "iface") || strcmp(key, "remote") == 0;
}

static bool check_word(struct sf_guard *guard, char *word, struct sf_error *error)
{
    char *value = strrchr(word, '=');
    if (value)
        *value++ = '\0';
    if (value && names_interface(word))
        return check_interface(guard, value, error);
    const char *name = value ? value : word + (strncmp(word, "-a", 2) == 0 ? 2 : 0);
    name += strncmp(name, "pci:", 4) == 0 ? 4 : 0;
    struct sf_pci_device pci;
    return !sf_pci_read(name, &pci) || check_pci(guard, &pci, error);
}

bool sf_guard_check(struct sf_guard *guard, const char *words, struct sf_error *error)
{
    char *copy = strdup(words), *rest = copy;
    bool idle = copy || sf_fail_memory(error);
    /* A bonding or fail-safe device has other devices among its arguments. */
    while (idle && rest)
        idle = check_word(guard, strsep(&rest, ",()/"), error);
    free(copy);
    return idle;
}

void sf_guard_restore(const struct sf_guard *guard)
{
    for (unsigned i = 0; i < guard->count; i++)
        sf_netdev_restore(&guard->interfaces[i]);
}
