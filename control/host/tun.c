#include "control/host/tun.h"

#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/fib_rules.h>
#include <linux/if_tun.h>

#include "control/host/netlink.h"
#include "control/route_files/address.h"

#define NAME "sunflower"
#define FIRST_TABLE 3000000000U /* past those of VRF devices */
#define BEFORE_MAIN 32765       /* and after the rules that others have there */
#define AFTER_ALL 32768
#define METRIC 4278198271U /* just better than a VRF's unreachable route */

static const uint8_t families[] = {AF_INET, AF_INET6};

static uint8_t family_of(const struct sf_address *address)
{
    return address->family == SF_IPV4 ? AF_INET : AF_INET6;
}

/* A deletion takes the first rule that has all the attributes given. */
static struct nlmsghdr *begin_rule(struct sf_netlink_request *request, uint8_t family,
                                   const struct sf_address *source, uint32_t table, bool present)
{
    struct fib_rule_hdr rule = {.family = family,
                                .src_len = source ? sf_family_bits(source->family) : 0,
                                .action = FR_ACT_TO_TBL};
    struct nlmsghdr *message = sf_netlink_begin(request, present ? RTM_NEWRULE : RTM_DELRULE,
                                                present ? NLM_F_CREATE : 0, &rule, sizeof(rule));
    mnl_attr_put_u32(message, FRA_TABLE, table);
    mnl_attr_put_strz(message, FRA_IIFNAME, "lo"); /* nothing that Linux forwards */
    if (source)
        mnl_attr_put(message, FRA_SRC, rule.src_len / 8, source->bytes);
    return message;
}

static int ask_with_priority(struct nlmsghdr *rule, uint32_t priority)
{
    mnl_attr_put_u32(rule, FRA_PRIORITY, priority);
    return sf_netlink_ask(rule);
}

/* The mark tells this TUN's rule from another's. With a mask of 0, it matches every packet. */
static int set_main_rule(const struct sf_tun *tun, uint8_t family, bool present)
{
    struct sf_netlink_request request;
    struct nlmsghdr *rule = begin_rule(&request, family, NULL, RT_TABLE_MAIN, present);
    mnl_attr_put_u32(rule, FRA_SUPPRESS_PREFIXLEN, 0);
    mnl_attr_put_u32(rule, FRA_FWMARK, tun->table);
    mnl_attr_put_u32(rule, FRA_FWMASK, 0);
    return ask_with_priority(rule, BEFORE_MAIN);
}

static void delete_rules(const struct sf_tun *tun, uint8_t family)
{
    struct sf_netlink_request request;
    while (sf_netlink_ask(begin_rule(&request, family, NULL, tun->table, false)) == 0)
        continue;
    set_main_rule(tun, family, false);
}

/* IPv6 may be off, and sf_tun_set_rule reports any other failure. */
static void start_rules(const struct sf_tun *tun)
{
    for (unsigned i = 0; i < sizeof(families); i++) {
        struct sf_netlink_request request;
        delete_rules(tun, families[i]);
        set_main_rule(tun, families[i], true);
        if (tun->is_last_resort)
            ask_with_priority(begin_rule(&request, families[i], NULL, tun->table, true), AFTER_ALL);
    }
}

static int bring_up(const struct sf_tun *tun)
{
    struct sf_netlink_request request;
    struct ifinfomsg link = {.ifi_index = (int)tun->index};
    struct nlmsghdr *message = sf_netlink_begin(&request, RTM_SETLINK, 0, &link, sizeof(link));
    struct nlattr *settings = mnl_attr_nest_start(message, IFLA_AF_SPEC);
    struct nlattr *ipv6 = mnl_attr_nest_start(message, AF_INET6);
    mnl_attr_put_u8(message, IFLA_INET6_ADDR_GEN_MODE, IN6_ADDR_GEN_MODE_NONE);
    mnl_attr_nest_end(message, ipv6);
    mnl_attr_nest_end(message, settings);
    sf_netlink_ask(message); /* IPv6 may be off */

    link.ifi_flags = IFF_UP;
    link.ifi_change = IFF_UP | IFF_MULTICAST;
    message = sf_netlink_begin(&request, RTM_SETLINK, 0, &link, sizeof(link));
    mnl_attr_put_u32(message, IFLA_MTU, SF_TUN_MTU);
    if (tun->master)
        mnl_attr_put_u32(message, IFLA_MASTER, tun->master);
    return sf_netlink_ask(message);
}

/* Linux numbers the name, so no living TUN shares the table that has that number. */
static int set_up(struct sf_tun *tun)
{
    struct ifreq wanted = {.ifr_name = NAME "%d", .ifr_flags = IFF_TUN | IFF_NO_PI};
    if (tun->fd < 0 || ioctl(tun->fd, TUNSETIFF, &wanted) != 0)
        return errno;
    tun->index = if_nametoindex(wanted.ifr_name);
    if (tun->index == 0)
        return errno;
    if (!tun->master)
        tun->table = FIRST_TABLE + strtoul(wanted.ifr_name + strlen(NAME), NULL, 10);
    return bring_up(tun);
}

void sf_tun_open(struct sf_tun *tun)
{
    tun->fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    int cause = set_up(tun);
    if (cause == 0 && !tun->master)
        start_rules(tun);
    if (cause == 0)
        return;
    sf_log("warning: the host's own packets will not take the router's routes: cannot make a TUN "
           "interface: %s",
           strerror(cause));
    if (tun->fd >= 0)
        close(tun->fd);
    tun->fd = -1;
}

void sf_tun_close(struct sf_tun *tun)
{
    if (tun->fd < 0)
        return;
    for (unsigned i = 0; !tun->master && i < sizeof(families); i++)
        delete_rules(tun, families[i]);
    close(tun->fd);
}

static void report(int cause, const char *what, const struct sf_address *source)
{
    if (cause != 0)
        sf_log("Linux would not add a %s for its packets from %s: %s", what,
               sf_address_text(source).text, strerror(cause));
}

void sf_tun_set_rule(const struct sf_tun *tun, const struct sf_address *source, bool present)
{
    if (tun->fd < 0 || tun->master)
        return;
    struct sf_netlink_request request;
    int cause = ask_with_priority(
        begin_rule(&request, family_of(source), source, tun->table, present), BEFORE_MAIN);
    report(present ? cause : 0, "rule", source);
}

/* It is marked as the kernel's own, which neither we nor a routing daemon will copy. Its scope is
 * not the link's, or Linux would accept any gateway as being on the TUN. */
void sf_tun_set_route(const struct sf_tun *tun, const struct sf_address *source, bool present)
{
    if (tun->fd < 0)
        return;
    struct rtmsg route = {
        .rtm_family = family_of(source), .rtm_protocol = RTPROT_KERNEL, .rtm_type = RTN_UNICAST};
    struct sf_netlink_request request;
    struct nlmsghdr *message =
        sf_netlink_begin(&request, present ? RTM_NEWROUTE : RTM_DELROUTE,
                         present ? NLM_F_CREATE | NLM_F_REPLACE : 0, &route, sizeof(route));
    mnl_attr_put_u32(message, RTA_TABLE, tun->table);
    mnl_attr_put_u32(message, RTA_PRIORITY, METRIC);
    mnl_attr_put_u32(message, RTA_OIF, tun->index);
    if (present)
        mnl_attr_put(message, RTA_PREFSRC, sf_family_bits(source->family) / 8, source->bytes);
    int cause = sf_netlink_ask(message);
    /* EINVAL: the address has gone meanwhile, and its successor is on the way. */
    report(present && cause != EINVAL ? cause : 0, "route", source);
}

static int open_filter(const char *interface, int mode)
{
    char path[64];
    snprintf(path, sizeof(path), "/proc/sys/net/ipv4/conf/%s/rp_filter", interface);
    return open(path, mode | O_CLOEXEC);
}

static int filter_of(const char *interface)
{
    char digit;
    int fd = open_filter(interface, O_RDONLY);
    if (fd < 0)
        return 0;
    bool is_read = read(fd, &digit, 1) == 1;
    close(fd);
    return is_read ? digit - '0' : 0;
}

/* The greater of the two settings is in force. */
void sf_tun_loosen_filter(const char *interface)
{
    if ((filter_of("all") | filter_of(interface)) != 1)
        return;
    int fd = open_filter(interface, O_WRONLY);
    if (fd >= 0 && write(fd, "2", 1) == 1)
        sf_log("rp_filter on %s is now 2 (loose), since Linux lacks the router's routes",
               interface);
    else
        sf_log("warning: rp_filter on %s is strict, and may drop packets for the host", interface);
    if (fd >= 0)
        close(fd);
}
