#include "control/host/vrf_device.h"

#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>

#include "control/host/netlink.h"
#include "tables/random.h"

#define LAST_RESORT 4278198272U /* the metric that Linux's own guide to VRFs gives such a route */
#define FIRST_SPARE_TABLE (1U << 30)
#define OUR_ALIAS "made by Sunflower"

/* The same after a restart, and unlike any table that people choose. */
static uint32_t spare_table(const char *vrf)
{
    uint64_t hash = 0;
    while (*vrf)
        hash = sf_mix(hash + (uint8_t)*vrf++);
    return FIRST_SPARE_TABLE + hash % FIRST_SPARE_TABLE;
}

static struct nlmsghdr *begin_link(struct sf_netlink_request *request, unsigned type,
                                   unsigned flags, struct ifinfomsg link)
{
    return sf_netlink_begin(request, type, flags, &link, sizeof(link));
}

static int create(const char *name, uint32_t table)
{
    struct sf_netlink_request request;
    struct nlmsghdr *message =
        begin_link(&request, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL,
                   (struct ifinfomsg){.ifi_flags = IFF_UP, .ifi_change = IFF_UP});
    mnl_attr_put_strz(message, IFLA_IFNAME, name);
    struct nlattr *about = mnl_attr_nest_start(message, IFLA_LINKINFO);
    mnl_attr_put_strz(message, IFLA_INFO_KIND, "vrf");
    struct nlattr *data = mnl_attr_nest_start(message, IFLA_INFO_DATA);
    mnl_attr_put_u32(message, IFLA_VRF_TABLE, table);
    mnl_attr_nest_end(message, data);
    mnl_attr_nest_end(message, about);
    return sf_netlink_ask(message);
}

/* Linux ignores an alias in the request that makes a device. */
static void mark_as_ours(unsigned index)
{
    struct sf_netlink_request request;
    struct nlmsghdr *message =
        begin_link(&request, RTM_SETLINK, 0, (struct ifinfomsg){.ifi_index = (int)index});
    mnl_attr_put_str(message, IFLA_IFALIAS, OUR_ALIAS);
    sf_netlink_ask(message);
}

/* Where a VRF's table has no route, Linux goes on to the main one, and so out of the VRF. This
 * stops it. It is marked as the kernel's own, which neither we nor a routing daemon will copy. */
static void set_last_resort(uint32_t table, bool present)
{
    static const uint8_t families[] = {AF_INET, AF_INET6};
    for (unsigned i = 0; i < sizeof(families); i++) {
        struct rtmsg route = {
            .rtm_family = families[i], .rtm_protocol = RTPROT_KERNEL, .rtm_type = RTN_UNREACHABLE};
        struct sf_netlink_request request;
        struct nlmsghdr *message =
            sf_netlink_begin(&request, present ? RTM_NEWROUTE : RTM_DELROUTE,
                             present ? NLM_F_CREATE | NLM_F_EXCL : 0, &route, sizeof(route));
        mnl_attr_put_u32(message, RTA_TABLE, table);
        mnl_attr_put_u32(message, RTA_PRIORITY, LAST_RESORT);
        sf_netlink_ask(message); /* it may be there already, and IPv6 may be off */
    }
}

/* NULL if `nest` is NULL or lacks it. */
static const struct nlattr *find_in(const struct nlattr *nest, unsigned type)
{
    const struct nlattr *attribute;
    if (nest)
        mnl_attr_for_each_nested(attribute, nest)
            if (mnl_attr_get_type(attribute) == type)
                return attribute;
    return NULL;
}

/* 0 unless it is a VRF device. */
static uint32_t table_in(const struct nlmsghdr *link)
{
    const struct nlattr *about;
    mnl_attr_for_each(about, link, sizeof(struct ifinfomsg)) {
        if (mnl_attr_get_type(about) != IFLA_LINKINFO)
            continue;
        const struct nlattr *kind = find_in(about, IFLA_INFO_KIND);
        if (!kind || strcmp(mnl_attr_get_str(kind), "vrf") != 0)
            break;
        const struct nlattr *table = find_in(find_in(about, IFLA_INFO_DATA), IFLA_VRF_TABLE);
        return table ? mnl_attr_get_u32(table) : 0;
    }
    return 0;
}

static bool is_marked_as_ours(const struct nlmsghdr *link)
{
    const struct nlattr *attribute;
    mnl_attr_for_each(attribute, link, sizeof(struct ifinfomsg))
        if (mnl_attr_get_type(attribute) == IFLA_IFALIAS)
            return strcmp(mnl_attr_get_str(attribute), OUR_ALIAS) == 0;
    return false;
}

/* `found` gets a table of 0 unless Linux has a VRF device of that name. */
static bool find(const char *name, struct sf_vrf_device *found, struct sf_error *error)
{
    struct sf_netlink netlink;
    if (!sf_netlink_open(&netlink, NULL, error))
        return false;
    struct sf_netlink_request request;
    struct nlmsghdr *question = begin_link(&request, RTM_GETLINK, 0, (struct ifinfomsg){0});
    mnl_attr_put_strz(question, IFLA_IFNAME, name);
    mnl_socket_sendto(netlink.socket, question, question->nlmsg_len);
    const struct nlmsghdr *answer = sf_netlink_next(&netlink);
    *found = (struct sf_vrf_device){};
    if (answer && answer->nlmsg_type == RTM_NEWLINK)
        *found = (struct sf_vrf_device){if_nametoindex(name), table_in(answer),
                                        .is_ours = is_marked_as_ours(answer)};
    sf_netlink_close(&netlink);
    return true;
}

static bool adopt(struct sf_vrf_device *device, const char *name, uint32_t table,
                  struct sf_error *error)
{
    struct sf_vrf_device found;
    if (!find(name, &found, error))
        return false;
    if (!found.table)
        return sf_fail(
            error, "Linux has an interface \"%s\" that is no VRF device; give the VRF another name",
            name);
    if (table && found.table != table)
        return sf_fail(error, "Linux's VRF device %s has table %u, not %u; change one or the other",
                       name, found.table, table);
    if (found.index != device->index)
        *device = (struct sf_vrf_device){.index = found.index, .table = found.table};
    return true;
}

/* Takes back the device that the last router made, unless the VRF has another table by now. */
static bool reclaim(struct sf_vrf_device *device, const char *name, uint32_t table,
                    struct sf_error *error)
{
    struct sf_vrf_device found;
    if (!find(name, &found, error))
        return false;
    if (found.is_ours && found.table == table)
        *device = found;
    else if (found.table)
        sf_vrf_device_close(&found);
    return true;
}

bool sf_vrf_device_open(struct sf_vrf_device *device, const char *vrf, uint32_t table,
                        bool reclaims, struct sf_error *error)
{
    if (device->is_unsupported)
        return true;
    char name[IF_NAMESIZE];
    if (strlen(vrf) < sizeof(name))
        memcpy(name, vrf, strlen(vrf) + 1);
    else
        snprintf(name, sizeof(name), "%.6s-%08x", vrf, spare_table(vrf));

    uint32_t new_table = table ? table : spare_table(vrf);
    if (reclaims && !device->index && !reclaim(device, name, new_table, error))
        return false;
    int cause = create(name, new_table);
    if (cause == EEXIST)
        return adopt(device, name, table, error);
    if (cause == EOPNOTSUPP) {
        sf_log("warning: this kernel has no VRF devices, so Linux will not keep the twins of %s "
               "apart from the others",
               vrf);
        device->is_unsupported = true;
        return true;
    }
    if (cause != 0)
        return sf_fail(error, "cannot make the VRF device %s: %s%s", name, strerror(cause),
                       cause == EPERM ? "; that needs CAP_NET_ADMIN" : "");
    *device = (struct sf_vrf_device){if_nametoindex(name), new_table, .is_ours = true};
    mark_as_ours(device->index);
    set_last_resort(new_table, true);
    return true;
}

void sf_vrf_device_close(struct sf_vrf_device *device)
{
    if (device->is_ours) {
        struct sf_netlink_request request;
        sf_netlink_ask(begin_link(&request, RTM_DELLINK, 0,
                                  (struct ifinfomsg){.ifi_index = (int)device->index}));
        set_last_resort(device->table, false);
    }
    *device = (struct sf_vrf_device){0};
}
