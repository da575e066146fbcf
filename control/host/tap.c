#include "control/host/tap.h"

#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/ethtool.h>
#include <linux/if_tun.h>
#include <linux/ip.h>

#include "control/base/notify.h"
#include "control/devices/kernel_link.h"
#include "control/host/message.h"

static bool fail_to_create(const char *name, int cause, struct sf_error *error)
{
    if (cause == EBUSY)
        return sf_fail(error, "Linux has an interface \"%s\" already; give the twin another name",
                       name);
    if (cause == EINVAL)
        return sf_fail(error, "Linux does not allow \"%s\" as the name of an interface", name);
    bool forbidden = cause == EPERM || cause == EACCES;
    return sf_fail(error, "cannot make the twin %s: %s; that needs %s/dev/net/tun", name,
                   strerror(cause), forbidden ? "CAP_NET_ADMIN and access to " : "");
}

static struct nlmsghdr *begin_link(struct sf_netlink_request *request, const struct sf_tap *tap,
                                   unsigned flags_to_set)
{
    struct ifinfomsg link = {
        .ifi_index = (int)tap->index, .ifi_flags = flags_to_set, .ifi_change = flags_to_set};
    return sf_netlink_begin(request, RTM_SETLINK, 0, &link, sizeof(link));
}

/* Linux is to answer ARP only for the twin's own addresses, and to keep a network's other
 * addresses when the first is deleted. */
static int configure(const struct sf_tap *tap, unsigned master)
{
    struct sf_netlink_request request;
    struct nlmsghdr *message = begin_link(&request, tap, 0);
    if (master)
        mnl_attr_put_u32(message, IFLA_MASTER, master);
    struct nlattr *families = mnl_attr_nest_start(message, IFLA_AF_SPEC);
    struct nlattr *ipv4 = mnl_attr_nest_start(message, AF_INET);
    struct nlattr *settings = mnl_attr_nest_start(message, IFLA_INET_CONF);
    mnl_attr_put_u32(message, IPV4_DEVCONF_ARP_IGNORE, 1);
    mnl_attr_put_u32(message, IPV4_DEVCONF_PROMOTE_SECONDARIES, 1);
    mnl_attr_nest_end(message, settings);
    mnl_attr_nest_end(message, ipv4);
    mnl_attr_nest_end(message, families);
    return sf_netlink_ask(message);
}

/* Linux is to make up no IPv6 address, since the port would not answer for it. Neither setting
 * exists where IPv6 is off or the MTU is too small for it. */
static void stop_autoconfiguration(const struct sf_tap *tap)
{
    const char *name = tap->name;
    struct sf_netlink_request request;
    struct nlmsghdr *message = begin_link(&request, tap, 0);
    struct nlattr *families = mnl_attr_nest_start(message, IFLA_AF_SPEC);
    struct nlattr *ipv6 = mnl_attr_nest_start(message, AF_INET6);
    mnl_attr_put_u8(message, IFLA_INET6_ADDR_GEN_MODE, IN6_ADDR_GEN_MODE_NONE);
    mnl_attr_nest_end(message, ipv6);
    mnl_attr_nest_end(message, families);
    sf_netlink_ask(message);

    char path[64];
    snprintf(path, sizeof(path), "/proc/sys/net/ipv6/conf/%s/accept_ra", name);
    int fd = open(path, O_WRONLY | O_CLOEXEC);
    if (fd < 0 ? errno != ENOENT : write(fd, "0", 1) != 1)
        sf_log("Linux may obey router advertisements on %s: cannot write %s: %s", name, path,
               strerror(errno));
    if (fd >= 0)
        close(fd);
}

struct store_name {
    char text[sizeof("twin-4294967295")];
};

/* By its index, since the interface may be renamed. */
static struct store_name store_name_of(const struct sf_tap *tap)
{
    struct store_name name;
    snprintf(name.text, sizeof(name.text), "twin-%u", tap->index);
    return name;
}

static int set_up(struct sf_tap *tap, unsigned master)
{
    struct ifreq wanted = {.ifr_flags = (short)(IFF_TAP | IFF_NO_PI | IFF_TUN_EXCL)};
    snprintf(wanted.ifr_name, sizeof(wanted.ifr_name), "%s", tap->name);
    if (ioctl(tap->fd, TUNSETIFF, &wanted) != 0 || !(tap->index = if_nametoindex(tap->name)))
        return errno;
    return configure(tap, master);
}

bool sf_tap_create(struct sf_tap *tap, const char *name, unsigned master, struct sf_error *error)
{
    /* Linux would take the first as a pattern, and older kernels mistake the others. */
    if (strchr(name, '%') || strcmp(name, "all") == 0 || strcmp(name, "default") == 0)
        return fail_to_create(name, EINVAL, error);
    snprintf(tap->name, sizeof(tap->name), "%s", name);
    tap->fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (tap->fd < 0)
        return fail_to_create(name, errno, error);
    int cause = set_up(tap, master);
    if (cause != 0) {
        close(tap->fd);
        return fail_to_create(name, cause, error);
    }
    sf_notify_store(store_name_of(tap).text, tap->fd);
    return true;
}

bool sf_tap_adopt(struct sf_tap *tap, int fd)
{
    struct ifreq now;
    if (ioctl(fd, TUNGETIFF, &now) != 0)
        return false;
    *tap = (struct sf_tap){.fd = fd, .index = if_nametoindex(now.ifr_name)};
    memcpy(tap->name, now.ifr_name, sizeof(tap->name));
    return tap->index != 0 && fcntl(fd, F_SETFL, O_NONBLOCK) == 0 &&
           fcntl(fd, F_SETFD, FD_CLOEXEC) == 0;
}

/* Someone may have deleted the interface or moved it away, and its index may now be another's. */
static bool is_still_ours(const struct sf_tap *tap)
{
    struct ifreq now;
    return ioctl(tap->fd, TUNGETIFF, &now) == 0 && if_nametoindex(now.ifr_name) == tap->index;
}

/* Closing is not enough, since systemd lets go of its copy only some time later. */
void sf_tap_delete(const struct sf_tap *tap)
{
    struct sf_netlink_request request;
    struct ifinfomsg link = {.ifi_index = (int)tap->index};
    if (is_still_ours(tap))
        sf_netlink_ask(sf_netlink_begin(&request, RTM_DELLINK, 0, &link, sizeof(link)));
    sf_notify_unstore(store_name_of(tap).text);
    close(tap->fd);
}

void sf_tap_join_group(const struct sf_tap *tap, uint32_t group)
{
    struct sf_netlink_request request;
    struct nlmsghdr *message = begin_link(&request, tap, 0);
    mnl_attr_put_u32(message, IFLA_GROUP, group);
    if (is_still_ours(tap))
        sf_netlink_ask(message);
}

void sf_tap_delete_group(uint32_t group)
{
    struct sf_netlink_request request;
    struct nlmsghdr *message =
        sf_netlink_begin(&request, RTM_DELLINK, 0, &(struct ifinfomsg){}, sizeof(struct ifinfomsg));
    mnl_attr_put_u32(message, IFLA_GROUP, group);
    sf_netlink_ask(message);
}

void sf_tap_set_carrier(const struct sf_tap *tap, bool carrier)
{
    ioctl(tap->fd, TUNSETCARRIER, &(int){carrier});
}

void sf_tap_set_speed(const struct sf_tap *tap, unsigned mbps, bool is_half_duplex)
{
    struct ifreq now; /* it may have been renamed, and its name given to another */
    if (ioctl(tap->fd, TUNGETIFF, &now) != 0)
        return;
    unsigned duplex = is_half_duplex ? DUPLEX_HALF : DUPLEX_FULL;
    struct ethtool_cmd settings = {.cmd = ETHTOOL_SSET, .duplex = mbps ? duplex : DUPLEX_UNKNOWN};
    ethtool_cmd_speed_set(&settings, mbps ? mbps : (uint32_t)SPEED_UNKNOWN);
    if (!sf_kernel_link_ethtool(now.ifr_name, &settings) && errno != ENODEV)
        sf_log("Linux would not change the speed of %s: %s", tap->name, strerror(errno));
}

static void ask(const struct sf_tap *tap, struct nlmsghdr *message, const char *what)
{
    int cause = sf_netlink_ask(message);
    if (cause != 0 && cause != ENODEV)
        sf_log("Linux would not %s %s: %s", what, tap->name, strerror(cause));
}

void sf_tap_set_link(const struct sf_tap *tap, const uint8_t mac[ETH_ALEN], unsigned mtu)
{
    struct sf_netlink_request request;
    struct nlmsghdr *message = begin_link(&request, tap, 0);
    /* Given even the address that it has, Linux flushes its neighbours, the permanent ones too. */
    struct ifreq now = {};
    if (ioctl(tap->fd, SIOCGIFHWADDR, &now) != 0 ||
        memcmp(now.ifr_hwaddr.sa_data, mac, ETH_ALEN) != 0)
        mnl_attr_put(message, IFLA_ADDRESS, ETH_ALEN, mac);
    mnl_attr_put_u32(message, IFLA_MTU, mtu);
    ask(tap, message, "change the MAC address or MTU of");
    stop_autoconfiguration(tap); /* each time, since a small MTU makes Linux forget it */
}

void sf_tap_set_master(const struct sf_tap *tap, unsigned master)
{
    struct sf_netlink_request request;
    struct nlmsghdr *message = begin_link(&request, tap, 0);
    mnl_attr_put_u32(message, IFLA_MASTER, master);
    ask(tap, message, "change the VRF of");
}

void sf_tap_bring_up(const struct sf_tap *tap)
{
    struct sf_netlink_request request;
    ask(tap, begin_link(&request, tap, IFF_UP), "bring up");
}

int sf_tap_set_address(const struct sf_tap *tap, const struct sf_prefix *address, bool present)
{
    /* No duplicate detection: the port is using the address already. */
    bool is_ipv4 = address->address.family == SF_IPV4;
    struct ifaddrmsg header = {.ifa_family = is_ipv4 ? AF_INET : AF_INET6,
                               .ifa_prefixlen = address->length,
                               .ifa_flags = is_ipv4 ? 0 : IFA_F_NODAD,
                               .ifa_index = tap->index};
    struct sf_netlink_request request;
    struct nlmsghdr *message =
        sf_netlink_begin(&request, present ? RTM_NEWADDR : RTM_DELADDR,
                         present ? NLM_F_CREATE | NLM_F_EXCL : 0, &header, sizeof(header));
    mnl_attr_put(message, IFA_LOCAL, is_ipv4 ? 4 : 16, address->address.bytes);
    if (is_ipv4) /* or a deletion would not look at the length */
        mnl_attr_put(message, IFA_ADDRESS, 4, address->address.bytes);
    if (present)
        mnl_attr_put_u8(message, IFA_PROTO, SF_ADDRESS_PROTOCOL);
    int cause = sf_netlink_ask(message);
    return cause == (present ? EEXIST : EADDRNOTAVAIL) ? 0 : cause;
}
