#include "control/ports/kernel_link.h"

#include <errno.h>
#include <net/if.h>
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

bool sf_kernel_link_is_running(unsigned index)
{
    struct ifreq request = {.ifr_ifindex = (int)index};
    return ask(SIOCGIFNAME, &request) && ask(SIOCGIFFLAGS, &request) &&
           request.ifr_flags & IFF_RUNNING;
}

bool sf_kernel_link_prepare(const char *name, unsigned mtu, struct sf_error *error)
{
    struct ifreq request = {0};
    snprintf(request.ifr_name, sizeof(request.ifr_name), "%.*s", IFNAMSIZ - 1, name);
    if (strlen(name) >= IFNAMSIZ || !ask(SIOCGIFMTU, &request))
        return sf_fail(error, "Linux has no interface \"%s\"; `ip link` lists them", name);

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
