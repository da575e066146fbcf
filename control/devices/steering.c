#include "control/devices/steering.h"

#include <rte_ethdev.h>
#include <rte_flow.h>

#define SF_STEERS_BFD (SF_STEERS_BFD_IPV4 | SF_STEERS_BFD_IPV6)
#define LONGEST_RSS_TABLE 2048

/* Only drivers whose code was read, in DPDK 22.11 and 26.07, since even validating a rule can
 * change a NIC. bnxt is left out: its own filters drop the type from a rule and refuse a multicast
 * address, and validating moves the queue to another VNIC. */
static const struct driver {
    const char *name;
    unsigned steers;
    bool names_protocol;  /* in an IPv4 rule */
    bool sizes_rss_table; /* to what it is given */
} drivers[] = {
    /* The size that it reports may be the number of queues, which fewer would share unevenly. */
    {"mlx5_pci", SF_STEERS_LACP | SF_STEERS_BFD, .sizes_rss_table = true},
    {"mlx5_auxiliary", SF_STEERS_LACP | SF_STEERS_BFD, .sizes_rss_table = true},
    /* i40e, and ice's switch filter, refuse a UDP rule that names the protocol. */
    {"net_i40e", .steers = SF_STEERS_LACP | SF_STEERS_BFD},
    {"net_ice", .steers = SF_STEERS_LACP | SF_STEERS_BFD},
    /* Its flow director ends vector receive, and would take any IPv6 rule. It refuses a rule that
     * names the protocol, which so goes to the 5-tuple filter or, on an X550, fails. */
    {"net_ixgbe", SF_STEERS_LACP | SF_STEERS_BFD_IPV4, .names_protocol = true},
};

static const struct driver *driver_of(const struct rte_eth_dev_info *info)
{
    for (size_t i = 0; i < RTE_DIM(drivers); i++)
        if (strcmp(drivers[i].name, info->driver_name) == 0)
            return &drivers[i];
    return NULL;
}

struct sf_steering sf_steering_plan(const struct rte_eth_dev_info *info, unsigned data_queues,
                                    bool speaks_lacp)
{
    const struct driver *driver = driver_of(info);
    unsigned queue_count = 1 + speaks_lacp;
    if (!driver || !(info->flow_type_rss_offloads & RTE_ETH_RSS_IP) ||
        data_queues + queue_count > info->max_rx_queues)
        return (struct sf_steering){0};
    return (struct sf_steering){queue_count, driver->steers & ~(speaks_lacp ? 0 : SF_STEERS_LACP)};
}

/* The handle is not kept: ixgbe frees those of all its ports when any of them closes. */
static bool add_rule(uint16_t ethdev, const struct rte_flow_item *pattern, unsigned queue)
{
    const struct rte_flow_attr attributes = {.ingress = 1};
    const struct rte_flow_action_queue target = {queue};
    const struct rte_flow_action actions[] = {{RTE_FLOW_ACTION_TYPE_QUEUE, &target},
                                              {.type = RTE_FLOW_ACTION_TYPE_END}};
    struct rte_flow_error error;
    return rte_flow_validate(ethdev, &attributes, pattern, actions, &error) == 0 &&
           rte_flow_create(ethdev, &attributes, pattern, actions, &error) != NULL;
}

static bool steer_lacp(uint16_t ethdev, unsigned queue)
{
    static const struct rte_flow_item_eth slow = {.hdr.ether_type = RTE_BE16(RTE_ETHER_TYPE_SLOW)},
                                          mask = {.hdr.ether_type = UINT16_MAX};
    static const struct rte_flow_item pattern[] = {{RTE_FLOW_ITEM_TYPE_ETH, &slow, .mask = &mask},
                                                   {.type = RTE_FLOW_ITEM_TYPE_END}};
    return add_rule(ethdev, pattern, queue);
}

static bool steer_bfd(uint16_t ethdev, struct rte_flow_item ip, unsigned queue)
{
    static const uint16_t ports[] = {3784, 3785, 4784}; /* one hop, echo, several hops */
    static const struct rte_flow_item_udp mask = {.hdr.dst_port = UINT16_MAX};
    for (size_t i = 0; i < RTE_DIM(ports); i++) {
        const struct rte_flow_item_udp udp = {.hdr.dst_port = rte_cpu_to_be_16(ports[i])};
        const struct rte_flow_item pattern[] = {{.type = RTE_FLOW_ITEM_TYPE_ETH},
                                                ip,
                                                {RTE_FLOW_ITEM_TYPE_UDP, &udp, .mask = &mask},
                                                {.type = RTE_FLOW_ITEM_TYPE_END}};
        if (!add_rule(ethdev, pattern, queue))
            return false;
    }
    return true;
}

static struct rte_flow_item ipv4_item(const struct driver *driver)
{
    static const struct rte_flow_item_ipv4 udp = {.hdr.next_proto_id = IPPROTO_UDP},
                                           mask = {.hdr.next_proto_id = UINT8_MAX};
    if (driver->names_protocol)
        return (struct rte_flow_item){RTE_FLOW_ITEM_TYPE_IPV4, &udp, .mask = &mask};
    return (struct rte_flow_item){.type = RTE_FLOW_ITEM_TYPE_IPV4};
}

static bool confine_rss(uint16_t ethdev, unsigned table_size, unsigned data_queues)
{
    struct rte_eth_rss_reta_entry64 table[LONGEST_RSS_TABLE / RTE_ETH_RETA_GROUP_SIZE] = {0};
    if (table_size > LONGEST_RSS_TABLE)
        return false;
    for (unsigned i = 0; i < table_size; i++) {
        struct rte_eth_rss_reta_entry64 *group = &table[i / RTE_ETH_RETA_GROUP_SIZE];
        group->mask |= 1ULL << i % RTE_ETH_RETA_GROUP_SIZE;
        group->reta[i % RTE_ETH_RETA_GROUP_SIZE] = i % data_queues;
    }
    return rte_eth_dev_rss_reta_update(ethdev, table, table_size) == 0;
}

bool sf_steering_start(struct sf_steering *steering, uint16_t ethdev, unsigned data_queues)
{
    struct rte_eth_dev_info info;
    if (!steering->queue_count)
        return true;
    const struct driver *driver =
        rte_eth_dev_info_get(ethdev, &info) == 0 ? driver_of(&info) : NULL;
    if (!driver)
        return false;

    unsigned wanted = steering->steered, taken = 0;
    if (wanted & SF_STEERS_LACP && steer_lacp(ethdev, data_queues + 1))
        taken |= SF_STEERS_LACP;
    if (wanted & SF_STEERS_BFD_IPV4 && steer_bfd(ethdev, ipv4_item(driver), data_queues))
        taken |= SF_STEERS_BFD_IPV4;
    if (wanted & SF_STEERS_BFD_IPV6 &&
        steer_bfd(ethdev, (struct rte_flow_item){.type = RTE_FLOW_ITEM_TYPE_IPV6}, data_queues))
        taken |= SF_STEERS_BFD_IPV6;
    steering->steered = taken;
    /* Last, since mlx5 keeps a table that it was given through any later configuration. */
    return taken &&
           confine_rss(ethdev, driver->sizes_rss_table ? data_queues : info.reta_size, data_queues);
}

void sf_steering_stop(const struct sf_steering *steering, uint16_t ethdev)
{
    struct rte_flow_error error;
    if (steering->queue_count)
        rte_flow_flush(ethdev, &error);
}

const char *sf_steered_text(unsigned steered)
{
    static const char *const texts[] = {NULL,       "lacp",          "bfd-ipv4", "lacp bfd-ipv4",
                                        "bfd-ipv6", "lacp bfd-ipv6", "bfd",      "lacp bfd"};
    return texts[steered];
}
