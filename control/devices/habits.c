#include "control/devices/habits.h"

#include <fnmatch.h>

#include <rte_dev.h>
#include <rte_ethdev.h>
#include <rte_version.h>

#define VIRTUAL (SF_IGNORES_SPEED | SF_IGNORES_RING_SIZES)

/* A device has the habits of every row that it matches. */
static const struct {
    const char *drivers; /* a pattern */
    unsigned habits;
    const char *ids; /* a pattern for what its bus says of it; NULL for any */
} table[] = {
    {"net_@(af_packet|af_xdp|memif|pcap|ring|vhost)*", SF_SPREAD_BY_PEER | VIRTUAL, NULL},
    {"net_@(null|tap)", VIRTUAL, NULL},
    {"net_@(af_packet|pcap|tap|vhost)*", SF_COPIES_FRAMES, NULL},
    {"net_virtio*", SF_SPREAD_BY_PEER | SF_NEEDS_VLAN_FILTER | SF_IGNORES_SPEED, NULL},
    {"net_vmxnet3", SF_MISSES_LINK_INTERRUPTS | SF_FILLS_TWO_RINGS | SF_IGNORES_SPEED, NULL},
    {"net_ena", SF_ALWAYS_SCATTERS | SF_IGNORES_SPEED, NULL},
    {"net_e1000_em", SF_MISSES_LINK_INTERRUPTS | SF_ROUNDS_BUFFERS_DOWN, NULL},
    {"net_@(ixgbe|e1000_igb|igc)*", SF_BLOCKS_WHEN_FULL, NULL},
    {"net_@(ixgbe|e1000_igb)_vf", SF_HIDES_MAC_REFUSAL, NULL},
    {"@(*vf|net_ice_dcf)", SF_IS_VF | SF_NEEDS_VLAN_FILTER | SF_IGNORES_SPEED, NULL},
    {"net_i40e", SF_UNDERSTATES_SPEEDS, NULL},
#if RTE_VERSION < RTE_VERSION_NUM(23, 7, 0, 0)
    {"net_ice", SF_IGNORES_SPEED, NULL},
#endif
    {"@(mlx5_*|net_mlx4)", SF_REBUILDS_RULES | SF_IGNORES_SPEED, NULL},
    {"@(mlx5_pci|net_mlx4)", SF_IS_VF, "*device_id=@(1004|101[468ace]|a2d3)"},
    {"mlx5_auxiliary", SF_IS_VF, NULL},
};

static bool matches(const char *pattern, const char *text)
{
    return text && fnmatch(pattern, text, FNM_EXTMATCH | FNM_CASEFOLD) == 0;
}

unsigned sf_habits_of(const struct rte_eth_dev_info *info)
{
    unsigned habits = 0;
    for (size_t i = 0; i < RTE_DIM(table); i++)
        if (matches(table[i].drivers, info->driver_name) &&
            (!table[i].ids || matches(table[i].ids, rte_dev_bus_info(info->device))))
            habits |= table[i].habits;
    return habits;
}

static bool is_iavf(unsigned vendor, unsigned product)
{
    return vendor == 0x8086 && (product == 0x1889 || product == 0x154c || product == 0x1571 ||
                                product == 0x37cd || product == 0x374d);
}

/* From DPDK 26.07 iavf resets itself, under the workers, without telling us and without its VLANs.
 * Releases before 23.11 would refuse the argument. */
void sf_habits_add_arguments(unsigned vendor, unsigned product, struct sf_device_string *device)
{
    if (is_iavf(vendor, product) && rte_version_year() >= 26 &&
        !strstr(device->text, ",auto_reset="))
        sf_device_add_argument(device, ",auto_reset=0");
}
