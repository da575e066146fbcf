/* The habits of real drivers, as read in DPDK 22.11 and 26.07. */
#include "control/devices/tests/strict.h"

static void be_mlx5(struct habits *has)
{
    has->vlan_filter = STRICT_DEMANDS_A_TAG;
    has->vlans = 128;
    has->rebuilds_rules = true;
    has->ignores_speed = true;
    has->has_fec = false;
    has->if_index = 1;
    has->resets = false;
}

static void be_mlx5_vf(struct habits *has)
{
    be_mlx5(has);
    has->bus_info = "vendor_id=15b3, device_id=101e";
    has->trusted = false;
    has->feigns_promiscuous = true;
}

static void be_bnxt(struct habits *has)
{
    has->list_ends_all_multicast = true;
    has->frees_fast = true;
}

static void be_virtio(struct habits *has)
{
    has->vlan_filter = STRICT_ALWAYS_FILTERS;
}

static void be_iavf(struct habits *has)
{
    has->vlan_filter = STRICT_ALWAYS_FILTERS;
    has->trusted = false;
    has->feigns_promiscuous = true;
}

static void be_ena(struct habits *has)
{
    has->scatters = true;
    has->ignores_speed = has->rings_are_powers_of_two = true;
    has->has_fec = has->has_pause = false;
    has->longest_frame = 9216 + RTE_ETHER_HDR_LEN + RTE_ETHER_CRC_LEN;
}

static void be_i40e(struct habits *has)
{
    has->speeds = RTE_ETH_LINK_SPEED_25G;
    has->frees_fast = true;
}

static void be_ixgbe(struct habits *has)
{
    has->blocks_when_full = true;
}

static void be_ixgbe_vf(struct habits *has)
{
    be_ixgbe(has);
    has->vlan_filter = STRICT_ALWAYS_FILTERS;
    has->trusted = false;
    has->feigns_mac = true;
}

static const struct {
    const char *name, *driver;
    void (*apply)(struct habits *has);
} profiles[] = {
    {"mlx5", "mlx5_pci", be_mlx5},      {"mlx5_vf", "mlx5_pci", be_mlx5_vf},
    {"bnxt", "net_bnxt", be_bnxt},      {"virtio", "net_virtio", be_virtio},
    {"iavf", "net_iavf", be_iavf},      {"ena", "net_ena", be_ena},
    {"i40e", "net_i40e", be_i40e},      {"ixgbe", "net_ixgbe", be_ixgbe},
    {"igb", "net_e1000_igb", be_ixgbe}, {"ixgbe_vf", "net_ixgbe_vf", be_ixgbe_vf},
};

void strict_take_profile(struct habits *has, const char *name)
{
    size_t i = 0;
    while (strcmp(profiles[i].name, name) != 0)
        strict_insist(++i < RTE_DIM(profiles), "the profile is known");
    snprintf(has->driver, sizeof(has->driver), "%s", profiles[i].driver);
    profiles[i].apply(has);
}

void strict_take_arguments(struct habits *has, const char *devargs)
{
    char value[sizeof(has->driver)];
    if (sf_device_argument(devargs, ",profile=", value, sizeof(value)))
        strict_take_profile(has, value);
    sf_device_argument(devargs, ",refuses=", has->refuses, sizeof(has->refuses));
    sf_device_argument(devargs, ",driver=", has->driver, sizeof(has->driver));
    has->resets_itself = strcmp(has->driver, "net_iavf") == 0 && rte_version_year() >= 26 &&
                         !strstr(devargs, ",auto_reset=0");
}

/* So that a test can meet the habits of a later DPDK. */
unsigned rte_version_year(void)
{
    const char *year = getenv("STRICT_DPDK_YEAR");
    return year ? strtoul(year, NULL, 10) : RTE_VER_YEAR;
}
