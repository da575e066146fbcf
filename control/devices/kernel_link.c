#include "control/devices/kernel_link.h"

#include <errno.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

static bool ask(unsigned long operation, struct ifreq *request)
{
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    bool done = ioctl(fd, operation, request) == 0;
    int cause = errno;
    close(fd);
    errno = cause;
    return done;
}

static struct ifreq request_about(const char *name)
{
    struct ifreq request = {0};
    snprintf(request.ifr_name, sizeof(request.ifr_name), "%.*s", IFNAMSIZ - 1, name);
    return request;
}

bool sf_kernel_link_ethtool(const char *name, void *command)
{
    struct ifreq request = request_about(name);
    request.ifr_data = command;
    return ask(SIOCETHTOOL, &request);
}

enum sf_link sf_kernel_link_state(unsigned index)
{
    struct ifreq request = {.ifr_ifindex = (int)index};
    if (!ask(SIOCGIFNAME, &request))
        return errno == ENODEV ? SF_LINK_GONE : SF_LINK_DOWN;
    /* The flag may follow a lost carrier a second late, so the driver is asked too. */
    struct ethtool_value carrier = {.cmd = ETHTOOL_GLINK};
    if (sf_kernel_link_ethtool(request.ifr_name, &carrier) && !carrier.data)
        return SF_LINK_DOWN;
    return ask(SIOCGIFFLAGS, &request) && request.ifr_flags & IFF_RUNNING ? SF_LINK_UP
                                                                          : SF_LINK_DOWN;
}

struct sf_link_speed sf_kernel_link_speed(unsigned index)
{
    struct ifreq request = {.ifr_ifindex = (int)index};
    struct ethtool_cmd settings = {.cmd = ETHTOOL_GSET};
    if (!ask(SIOCGIFNAME, &request) || !sf_kernel_link_ethtool(request.ifr_name, &settings) ||
        ethtool_cmd_speed(&settings) == (uint32_t)SPEED_UNKNOWN)
        return (struct sf_link_speed){0};
    return (struct sf_link_speed){ethtool_cmd_speed(&settings), settings.duplex == DUPLEX_HALF};
}

bool sf_kernel_link_prepare(const char *name, unsigned mtu, struct sf_error *error)
{
    struct ifreq request = request_about(name);
    if (!ask(SIOCGIFMTU, &request))
        return sf_fail(error, "cannot read the MTU of %s: %s", name, strerror(errno));

    if (request.ifr_mtu < (int)mtu) {
        request.ifr_mtu = (int)mtu;
        if (!ask(SIOCSIFMTU, &request))
            return sf_fail(error,
                           "cannot raise the MTU of %s to %u: %s; as root, try `ip link set "
                           "%s mtu %u`",
                           name, mtu, strerror(errno), name, mtu);
    }
    if (ask(SIOCGIFFLAGS, &request) && !(request.ifr_flags & IFF_UP)) {
        request.ifr_flags |= IFF_UP;
        if (!ask(SIOCSIFFLAGS, &request))
            return sf_fail(error, "cannot bring %s up: %s; as root, try `ip link set %s up`", name,
                           strerror(errno), name);
    }
    return true;
}
