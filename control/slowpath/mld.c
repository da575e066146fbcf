#include "control/slowpath/mld.h"

#include <netinet/icmp6.h>

#include "control/router/addresses.h"
#include "control/slowpath/output.h"
#include "dataplane/discovery.h"

struct record {
    uint8_t type, extra_words;
    rte_be16_t source_count;
    uint8_t group[16];
};

bool sf_mld_groups_have(const struct sf_mld_groups *groups, const struct sf_address *group)
{
    for (unsigned i = 0; i < groups->count; i++)
        if (sf_address_equal(&groups->groups[i], group))
            return true;
    return false;
}

static void add_solicited_node(struct sf_mld_groups *groups, struct sf_address address)
{
    struct sf_address group = sf_solicited_node_of(&address);
    if (!sf_mld_groups_have(groups, &group))
        groups->groups[groups->count++] = group;
}

void sf_mld_groups_add_for(struct sf_mld_groups *groups, const struct sf_prefix *address)
{
    if (address->address.family == SF_IPV6)
        add_solicited_node(groups, address->address);
    if (sf_network_has_anycast(address))
        add_solicited_node(groups, sf_network_of(address).address);
}

static void send_message(const struct sf_interface *port, struct sf_icmp_message message)
{
    message.source = &port->link_local;
    message.hop_limit = 1;
    message.is_membership = true;
    sf_output_to_group(port, sf_icmp_packet_create(port, &message));
}

static void report_in_version_1(const struct sf_interface *port, const struct sf_address *group,
                                bool left)
{
    send_message(port, (struct sf_icmp_message){
                           .destination = left ? &sf_all_routers : group,
                           .type = left ? MLD_LISTENER_REDUCTION : MLD_LISTENER_REPORT,
                           .data = group->bytes,
                           .data_size = sizeof(group->bytes),
                       });
}

unsigned sf_mld_report(const struct sf_interface *port, const struct sf_mld_groups *groups,
                       enum sf_mld_news news, bool version_1)
{
    static const struct sf_address version_2_routers = {{0xff, 2, [15] = 0x16}, SF_IPV6};
    if (version_1 || groups->count == 0) {
        for (unsigned i = 0; i < groups->count; i++)
            report_in_version_1(port, &groups->groups[i], news == SF_MLD_LEFT);
        return groups->count;
    }

    struct record records[SF_MLD_MOST_GROUPS];
    for (unsigned i = 0; i < groups->count; i++) {
        records[i] = (struct record){.type = news};
        memcpy(records[i].group, groups->groups[i].bytes, sizeof(records[i].group));
    }
    send_message(port, (struct sf_icmp_message){.destination = &version_2_routers,
                                                .type = SF_MLD_V2_REPORT,
                                                .parameter = rte_cpu_to_be_32(groups->count),
                                                .data = records,
                                                .data_size = groups->count * sizeof(*records)});
    return 1;
}
