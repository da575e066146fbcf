#include "control/selftest/netdev.h"

#include <errno.h>
#include <linux/ethtool.h>
#include <linux/if_ether.h>
#include <linux/nexthop.h>
#include <stdlib.h>

#include "control/devices/kernel_link.h"
#include "control/host/message.h"
#include "control/machine/sysfs.h"
#include "control/route_files/address.h"
#include "dataplane/wire.h"

/* These take one message of a dump, and fail if it shows that the interface is in use. */
typedef bool examiner(const struct nlmsghdr *message, struct sf_idle_netdev *interface,
                      struct sf_error *error);

static const struct nlattr *find_attribute(const void *payload, size_t size, unsigned type)
{
    const struct nlattr *attr;
    mnl_attr_for_each_payload((void *)payload,
                              size) if (mnl_attr_get_type(attr) == type) return attr;
    return NULL;
}

static const struct nlattr *link_attribute(const struct nlmsghdr *message, unsigned type)
{
    size_t header_size = sizeof(struct ifinfomsg);
    return find_attribute(mnl_nlmsg_get_payload_offset(message, header_size),
                          mnl_nlmsg_get_payload_len(message) - header_size, type);
}

static const struct nlattr *nested(const struct nlattr *nest, unsigned type)
{
    return nest ? find_attribute(mnl_attr_get_payload(nest), mnl_attr_get_payload_len(nest), type)
                : NULL;
}

static const char *name_of(unsigned index, char name[IFNAMSIZ])
{
    return if_indextoname(index, name) ? name : "another interface";
}

static bool examine_link(const struct nlmsghdr *message, struct sf_idle_netdev *interface,
                         struct sf_error *error)
{
    struct sf_kernel_link link;
    char other[IFNAMSIZ];
    if (!sf_message_link(message, &link))
        return true;
    if (link.index != interface->index) {
        /* A veth names its peer in the same way. */
        const struct nlattr *kind = nested(link_attribute(message, IFLA_LINKINFO), IFLA_INFO_KIND);
        return link.lower != interface->index ||
               (kind && strcmp(mnl_attr_get_str(kind), "veth") == 0) ||
               sf_fail(error, "%s is stacked on it", name_of(link.index, other));
    }
    const struct nlattr *mtu = link_attribute(message, IFLA_MTU);
    const struct nlattr *master = link_attribute(message, IFLA_MASTER);
    const struct nlattr *xdp = nested(link_attribute(message, IFLA_XDP), IFLA_XDP_ATTACHED);
    interface->mtu = mtu ? mnl_attr_get_u32(mtu) : 0;
    interface->up = link.flags & IFF_UP;
    if (link.flags & IFF_LOOPBACK)
        return sf_fail(error, "it is the loopback interface");
    if (master)
        return sf_fail(error, "it is a member of %s", name_of(mnl_attr_get_u32(master), other));
    return !xdp || mnl_attr_get_u8(xdp) == XDP_ATTACHED_NONE ||
           sf_fail(error, "it has an XDP program, as it does under a router's af_xdp port");
}

/* Linux gives every interface that is up an IPv6 link-local address, and routes for that. */
static bool is_link_local(const struct sf_address *address)
{
    return address->family == SF_IPV6 && sf_ipv6_is_link_local(address->bytes);
}

static bool examine_address(const struct nlmsghdr *message, struct sf_idle_netdev *interface,
                            struct sf_error *error)
{
    struct sf_kernel_address own;
    return !sf_message_address(message, &own) || own.interface != interface->index ||
           is_link_local(&own.local) ||
           sf_fail(error, "it has the address %s", sf_address_text(&own.local).text);
}

static bool examine_route(const struct nlmsghdr *message, struct sf_idle_netdev *interface,
                          struct sf_error *error)
{
    struct sf_kernel_route route;
    if (!sf_message_route(message, &route) || is_link_local(&route.prefix.address) ||
        (route.table == RT_TABLE_LOCAL && route.prefix.address.bytes[0] == 0xff))
        return true;
    for (unsigned i = 0; i < route.path_count; i++)
        if (route.paths[i].interface == interface->index)
            return sf_fail(error, "the route to %s in table %u leads out of it",
                           sf_prefix_text(&route.prefix).text, route.table);
    return true;
}

static bool examine_object(const struct nlmsghdr *message, struct sf_idle_netdev *interface,
                           struct sf_error *error)
{
    struct sf_kernel_object object;
    return !sf_message_object(message, &object) || object.path.interface != interface->index ||
           sf_fail(error, "next hop %u leads out of it", object.id);
}

/* Linux makes each part of a dump during the call that asks for it, so this never has to wait. */
static bool examine_all(unsigned type, size_t header_size, examiner *examine,
                        struct sf_idle_netdev *interface, struct sf_error *error)
{
    struct sf_netlink netlink;
    if (!sf_netlink_open(&netlink, NULL, error))
        return false;
    struct sf_netlink_request space;
    struct nlmsghdr *request =
        sf_netlink_begin(&space, type, NLM_F_DUMP, &(struct ifinfomsg){0}, header_size);
    bool idle = true;
    int cause = mnl_socket_sendto(netlink.socket, request, request->nlmsg_len) < 0 ? errno : 0;
    while (idle && cause == 0) {
        const struct nlmsghdr *message = sf_netlink_next(&netlink);
        if (!message || message->nlmsg_type == NLMSG_DONE || message->nlmsg_type == NLMSG_ERROR) {
            cause = message ? sf_netlink_status(message) : errno;
            break;
        }
        idle = examine(message, interface, error);
    }
    sf_netlink_close(&netlink);
    bool is_old_kernel = type == RTM_GETNEXTHOP && cause == EOPNOTSUPP;
    return idle && (cause == 0 || is_old_kernel ||
                    sf_fail(error, "Linux would not say otherwise (%s)", strerror(cause)));
}

/* An af_packet port is a socket that takes every frame of one interface. */
static bool examine_sockets(const struct sf_idle_netdev *interface, struct sf_error *error)
{
    FILE *sockets = fopen("/proc/self/net/packet", "re");
    char line[256], protocol[16], index[16];
    bool idle = true;
    while (sockets && idle && fgets(line, sizeof(line), sockets))
        idle = sscanf(line, "%*s %*s %*s %15s %15s", protocol, index) != 2 ||
               strtoul(protocol, NULL, 16) != ETH_P_ALL ||
               strtoul(index, NULL, 10) != interface->index;
    if (sockets)
        fclose(sockets);
    return idle || sf_fail(error, "a router or another program has a packet socket on it, which "
                                  "`ss -0p` shows");
}

/* Linux may get a copy of each test frame, and would send it on by its default route. */
static bool check_not_forwarding(const char *name, struct sf_error *error)
{
    bool ipv4 = sf_sysfs_number(0, "/proc/sys/net/ipv4/conf/%s/forwarding", name);
    bool ipv6 = !sf_sysfs_number(1, "/proc/sys/net/ipv6/conf/%s/disable_ipv6", name) &&
                (sf_sysfs_number(0, "/proc/sys/net/ipv6/conf/all/forwarding") ||
                 sf_sysfs_number(0, "/proc/sys/net/ipv6/conf/%s/force_forwarding", name));
    return (!ipv4 && !ipv6) ||
           sf_fail(error,
                   "Linux forwards what arrives on %s, so test frames could leave by other "
                   "interfaces; run `sysctl net/ipv4/conf/%s/forwarding=0 "
                   "net/ipv6/conf/%s/disable_ipv6=1`",
                   name, name, name);
}

bool sf_netdev_check_idle(const char *name, struct sf_idle_netdev *found, struct sf_error *error)
{
    *found = (struct sf_idle_netdev){.index = if_nametoindex(name)};
    if (!found->index || !if_indextoname(found->index, found->name))
        return sf_fail(error, "Linux has no interface \"%.40s\"; `ip link` lists them", name);
    struct sf_error use;
    if (examine_all(RTM_GETLINK, sizeof(struct ifinfomsg), examine_link, found, &use) &&
        examine_all(RTM_GETADDR, sizeof(struct ifaddrmsg), examine_address, found, &use) &&
        examine_all(RTM_GETROUTE, sizeof(struct rtmsg), examine_route, found, &use) &&
        examine_all(RTM_GETNEXTHOP, sizeof(struct nhmsg), examine_object, found, &use) &&
        examine_sockets(found, &use))
        return check_not_forwarding(found->name, error);
    return sf_fail(error, "%s is in use: %s; name two ports that nothing uses", name, use.message);
}

void sf_netdev_restore(const struct sf_idle_netdev *found)
{
    struct ifinfomsg header = {
        .ifi_index = (int)found->index, .ifi_flags = found->up ? IFF_UP : 0, .ifi_change = IFF_UP};
    struct sf_netlink_request space;
    struct nlmsghdr *request = sf_netlink_begin(&space, RTM_SETLINK, 0, &header, sizeof(header));
    mnl_attr_put_u32(request, IFLA_MTU, found->mtu);
    int cause = sf_netlink_ask(request);
    /* Without the permission for this, nothing was changed either. */
    if (cause != 0 && cause != EPERM)
        sf_log("cannot put %s back (%s); try `ip link set %s mtu %u %s`", found->name,
               strerror(cause), found->name, found->mtu, found->up ? "up" : "down");
}

void sf_netdev_describe(const char *name, struct sf_driver_facts *facts)
{
    struct ethtool_drvinfo info = {.cmd = ETHTOOL_GDRVINFO};
    if (sf_kernel_link_ethtool(name, &info)) {
        snprintf(facts->linux_driver, sizeof(facts->linux_driver), "%s", info.driver);
        snprintf(facts->firmware, sizeof(facts->firmware), "%s", info.fw_version);
    }
}
