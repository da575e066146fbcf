/* The mock's flow rules and RSS table, which behave as those of the driver that it is named for.
 * The device argument `refuses=rules`, `udp` (as an X550 does) or `rss-table` makes it refuse that.
 */
#include <unistd.h>

#include <rte_flow.h>

#include "control/devices/tests/strict.h"

#define MOST_RULES 16

struct rule {
    unsigned type, udp_port, queue; /* a port of 0 is any packet of the type */
};

/* Each under its NIC's lock. */
static struct flows {
    struct rule rules[MOST_RULES];
    unsigned rule_count;
    uint16_t table[STRICT_RSS_TABLE_SIZE];
    unsigned table_size; /* 0 for the default, which is every queue in turn */
} all_flows[RTE_MAX_ETHPORTS];

static bool is_named(const struct strict_nic *nic, const char *driver)
{
    return strncmp(nic->habits.driver, driver, strlen(driver)) == 0;
}

static bool refuses(const struct strict_nic *nic, const char *what)
{
    return strcmp(nic->habits.refuses, what) == 0;
}

void strict_forget_flows(const struct strict_nic *nic, bool has_lost_power)
{
    struct flows *flows = &all_flows[nic - strict_nics];
    if (has_lost_power || is_named(nic, "mlx5"))
        flows->rule_count = 0;
    if (has_lost_power || !is_named(nic, "mlx5"))
        flows->table_size = 0;
}

static unsigned load16(const uint8_t *bytes)
{
    return bytes[0] << 8 | bytes[1];
}

unsigned strict_queue_of(const struct strict_nic *nic, const uint8_t *frame, unsigned size)
{
    const struct flows *flows = &all_flows[nic - strict_nics];
    const uint8_t *ip = frame + (load16(frame + 12) == RTE_ETHER_TYPE_VLAN ? 18 : 14);
    unsigned type = ip <= frame + size ? load16(ip - 2) : 0;
    bool is_ipv4 = type == RTE_ETHER_TYPE_IPV4, is_ip = is_ipv4 || type == RTE_ETHER_TYPE_IPV6;
    const uint8_t *udp = ip + (is_ipv4 ? 20 : 40);
    bool is_udp = is_ip && udp + 8 <= frame + size && ip[is_ipv4 ? 9 : 6] == IPPROTO_UDP;
    for (const struct rule *rule = flows->rules; rule < flows->rules + flows->rule_count; rule++)
        if (rule->type == type &&
            (!rule->udp_port || (is_udp && rule->udp_port == load16(udp + 2))))
            return rule->queue;
    if (nic->conf.rxmode.mq_mode != RTE_ETH_MQ_RX_RSS)
        return 0;
    unsigned hash = frame[size - 1];
    return flows->table_size ? flows->table[hash % flows->table_size] : hash % nic->queue_count;
}

static struct strict_nic *call(uint16_t ethdev)
{
    struct strict_nic *nic = &strict_nics[ethdev];
    strict_insist(gettid() != getpid(), "no call to a driver on the control thread");
    pthread_mutex_lock(&nic->lock);
    strict_insist(nic->started, "rules and the RSS table are changed on a started device");
    strict_insist(!is_named(nic, "net_bnxt"),
                  "bnxt, which moves a queue when it validates, gets no rule");
    return nic;
}

static int answer(struct strict_nic *nic, int result)
{
    pthread_mutex_unlock(&nic->lock);
    return result;
}

static int parse(const struct strict_nic *nic, const struct rte_flow_item *pattern,
                 const struct rte_flow_action *actions, struct rule *rule)
{
    strict_insist(pattern[0].type == RTE_FLOW_ITEM_TYPE_ETH &&
                      actions[0].type == RTE_FLOW_ACTION_TYPE_QUEUE &&
                      actions[1].type == RTE_FLOW_ACTION_TYPE_END,
                  "a rule only chooses a queue");
    *rule = (struct rule){.queue = ((const struct rte_flow_action_queue *)actions[0].conf)->index};
    if (rule->queue >= nic->queue_count || refuses(nic, "rules"))
        return -EINVAL;
    if (pattern[1].type == RTE_FLOW_ITEM_TYPE_END) {
        const struct rte_flow_item_eth *header = pattern[0].spec;
        rule->type = rte_be_to_cpu_16(header->hdr.ether_type);
        return 0;
    }
    bool is_ipv4 = pattern[1].type == RTE_FLOW_ITEM_TYPE_IPV4;
    const struct rte_flow_item_ipv4 *mask = is_ipv4 ? pattern[1].mask : NULL;
    const struct rte_flow_item_udp *udp = pattern[2].spec;
    bool names_protocol = mask && mask->hdr.next_proto_id;
    strict_insist(names_protocol || !is_named(nic, "net_ixgbe"),
                  "no rule reaches ixgbe's flow director, which ends vector receive");
    rule->type = is_ipv4 ? RTE_ETHER_TYPE_IPV4 : RTE_ETHER_TYPE_IPV6;
    rule->udp_port = rte_be_to_cpu_16(udp->hdr.dst_port);
    return refuses(nic, "udp") || (names_protocol && is_named(nic, "net_i40e")) ? -EINVAL : 0;
}

int rte_flow_validate(uint16_t port_id, const struct rte_flow_attr *attr,
                      const struct rte_flow_item pattern[], const struct rte_flow_action actions[],
                      struct rte_flow_error *error)
{
    (void)attr, (void)error;
    struct strict_nic *nic = call(port_id);
    return answer(nic, parse(nic, pattern, actions, &(struct rule){0}));
}

struct rte_flow *rte_flow_create(uint16_t port_id, const struct rte_flow_attr *attr,
                                 const struct rte_flow_item pattern[],
                                 const struct rte_flow_action actions[],
                                 struct rte_flow_error *error)
{
    (void)error;
    struct strict_nic *nic = call(port_id);
    struct flows *flows = &all_flows[port_id];
    struct rule rule;
    strict_insist(attr->ingress && parse(nic, pattern, actions, &rule) == 0,
                  "a rule is validated first");
    bool is_taken = flows->rule_count < MOST_RULES;
    for (unsigned i = 0; i < flows->rule_count; i++)
        is_taken &= flows->rules[i].type != rule.type || flows->rules[i].udp_port != rule.udp_port;
    if (is_taken)
        flows->rules[flows->rule_count++] = rule;
    return answer(nic, is_taken) ? (struct rte_flow *)flows : NULL;
}

int rte_flow_flush(uint16_t port_id, struct rte_flow_error *error)
{
    (void)error;
    struct strict_nic *nic = call(port_id);
    all_flows[port_id].rule_count = 0;
    return answer(nic, 0);
}

int rte_eth_dev_rss_reta_update(uint16_t port_id, struct rte_eth_rss_reta_entry64 *reta_conf,
                                uint16_t reta_size)
{
    struct strict_nic *nic = call(port_id);
    struct flows *flows = &all_flows[port_id];
    bool fits = is_named(nic, "mlx5") ? reta_size <= STRICT_RSS_TABLE_SIZE
                                      : reta_size == STRICT_RSS_TABLE_SIZE;
    if (!fits || nic->conf.rxmode.mq_mode != RTE_ETH_MQ_RX_RSS || refuses(nic, "rss-table"))
        return answer(nic, -EINVAL);
    for (unsigned i = 0; i < reta_size; i++) {
        const struct rte_eth_rss_reta_entry64 *group = &reta_conf[i / RTE_ETH_RETA_GROUP_SIZE];
        unsigned at = i % RTE_ETH_RETA_GROUP_SIZE;
        flows->table[i] = group->mask >> at & 1 ? group->reta[at] : i % nic->queue_count;
    }
    flows->table_size = reta_size;
    return answer(nic, 0);
}
