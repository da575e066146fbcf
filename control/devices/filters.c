#include "control/devices/filters.h"

#include <rte_ethdev.h>

static bool has_vlan(const struct sf_filters *filters, unsigned vlan)
{
    return filters->vlans[vlan / 64] >> vlan % 64 & 1;
}

void sf_filters_add_vlan(struct sf_filters *filters, unsigned vlan)
{
    filters->vlans[vlan / 64] |= 1ULL << vlan % 64;
}

void sf_filters_add_group(struct sf_filters *filters, const uint8_t mac[SF_MAC_SIZE])
{
    for (unsigned i = 0; i < filters->group_count; i++)
        if (memcmp(filters->groups[i], mac, SF_MAC_SIZE) == 0)
            return;
    if (filters->group_count < SF_MOST_GROUPS)
        memcpy(filters->groups[filters->group_count++], mac, SF_MAC_SIZE);
    else
        filters->too_many_groups = true;
}

static int become_promiscuous(struct sf_filtering *filtering)
{
    filtering->stays_promiscuous = true;
    return rte_eth_promiscuous_enable(filtering->ethdev);
}

/* Such a driver does pass on its host's refusal of a second address, which has the same cause. */
static int find_hidden_refusal(const struct sf_filtering *filtering, struct rte_ether_addr *address)
{
    int result = rte_eth_dev_mac_addr_add(filtering->ethdev, address, 0);
    if (result == 0)
        rte_eth_dev_mac_addr_remove(filtering->ethdev, address);
    if (result != -ENOTSUP)
        return result;
    sf_log("%s: the driver cannot tell whether its host allows another MAC address; if nothing "
           "comes in, run `ip link set PF vf N mac MAC` there",
           filtering->label);
    return 0;
}

static bool set_address(struct sf_filtering *filtering, const struct sf_probed *probed,
                        const uint8_t mac[SF_MAC_SIZE], bool is_own, struct sf_error *error)
{
    struct rte_ether_addr address = {0};
    rte_eth_macaddr_get(probed->ethdev, &address);
    if (memcmp(mac, address.addr_bytes, SF_MAC_SIZE) == 0)
        return true;

    memcpy(address.addr_bytes, mac, SF_MAC_SIZE);
    /* A Linux interface keeps its own address, so that Linux ignores our traffic. */
    int result = probed->kernel_index ? -ENOTSUP : 0;
    if (probed->habits & SF_HIDES_MAC_REFUSAL && !is_own)
        result = find_hidden_refusal(filtering, &address);
    if (result == 0)
        result = rte_eth_dev_default_mac_addr_set(probed->ethdev, &address);
    if (result == 0)
        return true;
    if (probed->habits & SF_IS_VF) /* whose word on promiscuous mode means nothing */
        return sf_fail(error,
                       "the VF may not change its MAC address; leave out `mac`, or run `ip link "
                       "set PF vf N trust on spoofchk off` on its host");
    result = become_promiscuous(filtering);
    return result == 0 ||
           sf_fail(error,
                   "the device will neither change its MAC address nor be promiscuous: %s; leave "
                   "out `mac`, or for a VF run `ip link set PF vf N trust on` on its host",
                   rte_strerror(-result));
}

bool sf_filtering_start(struct sf_filtering *filtering, const struct sf_device_request *request,
                        const struct sf_probed *probed, bool filters_vlans,
                        const uint8_t mac[SF_MAC_SIZE], struct sf_error *error)
{
    uint16_t ethdev = probed->ethdev;
    *filtering = (struct sf_filtering){.label = request->label,
                                       .ethdev = ethdev,
                                       .habits = probed->habits,
                                       .filters_vlans = filters_vlans};
    if (!set_address(filtering, probed, mac, !request->has_mac, error))
        return false;
    if (filters_vlans) /* a tag that carries only a priority */
        rte_eth_dev_vlan_filter(ethdev, 0, true);

    /* Neighbour discovery arrives by multicast. */
    int result = rte_eth_allmulticast_enable(ethdev);
    filtering->filters_groups = result != 0 || probed->habits & SF_IS_VF;
    if (result != 0)
        result = become_promiscuous(filtering);
    if (result != 0 && result != -ENOTSUP)
        sf_log("%s: the device refused all-multicast and promiscuous mode (%s), so it hears only "
               "the groups of its addresses and of routing protocols",
               request->label, rte_strerror(-result));
    return true;
}

static void let_all_in(struct sf_filtering *filtering, const char *refused, int cause)
{
    const char *outcome = "so it was made promiscuous";
    if (become_promiscuous(filtering) != 0)
        outcome = "and promiscuous mode, so traffic is lost";
    else if (filtering->habits & SF_IS_VF)
        outcome = "and unless it is trusted it ignores promiscuous mode, so traffic is lost";
    sf_log("%s: the device refused %s (%s), %s; a VF needs `ip link set PF vf N trust on` on its "
           "host",
           filtering->label, refused, rte_strerror(-cause), outcome);
}

static void update_vlans(struct sf_filtering *filtering, const struct sf_filters *wanted)
{
    for (unsigned vlan = 1; vlan < SF_VLAN_COUNT && filtering->filters_vlans; vlan++) {
        bool on = has_vlan(wanted, vlan);
        if (on == has_vlan(&filtering->programmed, vlan))
            continue;
        int result = rte_eth_dev_vlan_filter(filtering->ethdev, vlan, on);
        if (result == 0 || !on)
            continue;

        int offloads = rte_eth_dev_get_vlan_offload(filtering->ethdev);
        filtering->filters_vlans =
            rte_eth_dev_set_vlan_offload(filtering->ethdev,
                                         offloads & ~RTE_ETH_VLAN_FILTER_OFFLOAD) != 0;
        char refused[16];
        snprintf(refused, sizeof(refused), "VLAN %u", vlan);
        let_all_in(filtering, refused, result);
    }
}

static void update_groups(struct sf_filtering *filtering, const struct sf_filters *wanted)
{
    const struct sf_filters *programmed = &filtering->programmed;
    unsigned count = wanted->group_count;
    if (!filtering->filters_groups ||
        (count == programmed->group_count &&
         wanted->too_many_groups == programmed->too_many_groups &&
         memcmp(wanted->groups, programmed->groups, count * sizeof(wanted->groups[0])) == 0))
        return;

    struct rte_ether_addr groups[SF_MOST_GROUPS];
    memcpy(groups, wanted->groups, count * sizeof(groups[0]));
    int result = rte_eth_dev_set_mc_addr_list(filtering->ethdev, groups, count);
    if (result == -ENOTSUP)
        filtering->filters_groups = false;
    else if (result != 0 || wanted->too_many_groups)
        let_all_in(filtering, "its list of multicast groups", result ? result : -ENOSPC);
}

static void update_other_macs(struct sf_filtering *filtering, const struct sf_filters *wanted)
{
    bool is_vf = filtering->habits & SF_IS_VF;
    if (is_vf && wanted->other_macs && !filtering->programmed.other_macs)
        sf_log("%s: a VF gets frames to a virtual MAC address, and sends from one, only after `ip "
               "link set PF vf N trust on spoofchk off` on its host",
               filtering->label);
    /* Ahead of need, so that a VRRP takeover costs the rest of the trunk nothing. */
    bool on = wanted->other_macs || (wanted->has_twin && filtering->habits & SF_REBUILDS_RULES);
    if (on == filtering->lets_in_other_macs)
        return;
    filtering->lets_in_other_macs = on;
    if (!on && !filtering->stays_promiscuous)
        rte_eth_promiscuous_disable(filtering->ethdev);
    int result = on ? rte_eth_promiscuous_enable(filtering->ethdev) : 0;
    if (result != 0)
        sf_log("%s: the device refused promiscuous mode (%s), so frames to its other addresses are "
               "lost",
               filtering->label, rte_strerror(-result));
}

void sf_filtering_update(struct sf_filtering *filtering, const struct sf_filters *wanted)
{
    update_vlans(filtering, wanted);
    update_groups(filtering, wanted);
    if (filtering->habits & SF_IS_VF && wanted->all_groups && !filtering->programmed.all_groups)
        sf_log(
            "%s: a VF gets multicast streams, and the reports of older hosts, only after `ip link "
            "set PF vf N trust on` on its host",
            filtering->label);
    update_other_macs(filtering, wanted);
    filtering->programmed = *wanted;
}

void sf_filtering_stop(struct sf_filtering *filtering)
{
    update_vlans(filtering, &(struct sf_filters){0});
    if (filtering->stays_promiscuous || filtering->lets_in_other_macs)
        rte_eth_promiscuous_disable(filtering->ethdev);
}
