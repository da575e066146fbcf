/* The habits of real drivers, as read in DPDK 22.11 and 26.07. */
#include "control/devices/tests/strict.h"

static void be_mlx5(struct habits *has)
{
    snprintf(has->driver, sizeof(has->driver), "mlx5_pci");
    has->vlan_filter = STRICT_DEMANDS_A_TAG;
    has->vlans = 128;
    has->rebuilds_rules = true;
    has->resets = false;
}

static const struct {
    const char *name;
    void (*apply)(struct habits *has);
} profiles[] = {
    {"mlx5", be_mlx5},
};

void strict_take_profile(struct habits *has, const char *name)
{
    size_t i = 0;
    while (strcmp(profiles[i].name, name) != 0)
        strict_insist(++i < RTE_DIM(profiles), "the profile is known");
    profiles[i].apply(has);
}

void strict_take_arguments(struct habits *has, const char *devargs)
{
    char value[sizeof(has->driver)];
    if (sf_device_argument(devargs, ",profile=", value, sizeof(value)))
        strict_take_profile(has, value);
    sf_device_argument(devargs, ",driver=", has->driver, sizeof(has->driver));
}
