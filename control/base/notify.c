#include "control/base/notify.h"

#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "control/base/unix_socket.h"

bool sf_notify_is_heard(void)
{
    return getenv("NOTIFY_SOCKET") != NULL;
}

/* With the descriptor `enclosed`, unless that is -1. */
static void send_message(const char *text, int enclosed)
{
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address;
    if (!path || !sf_unix_address(path, &address))
        return;
    if (path[0] == '@') /* the abstract namespace */
        address.sun_path[0] = '\0';
    struct msghdr message = {.msg_name = &address,
                             .msg_namelen = offsetof(struct sockaddr_un, sun_path) + strlen(path),
                             .msg_iov = &(struct iovec){(void *)text, strlen(text)},
                             .msg_iovlen = 1};
    alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(enclosed))] = {};
    if (enclosed >= 0) {
        message.msg_control = control;
        message.msg_controllen = sizeof(control);
        struct cmsghdr *rights = CMSG_FIRSTHDR(&message);
        rights->cmsg_len = CMSG_LEN(sizeof(enclosed));
        rights->cmsg_level = SOL_SOCKET;
        rights->cmsg_type = SCM_RIGHTS;
        memcpy(CMSG_DATA(rights), &enclosed, sizeof(enclosed));
    }
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return;
    sendmsg(fd, &message, MSG_NOSIGNAL);
    close(fd);
}

void sf_notify(const char *message)
{
    send_message(message, -1);
}

void sf_notify_store(const char *name, int fd)
{
    char text[128];
    /* Unpolled, since a TAP that is down may look hung up, and systemd would then close it. */
    snprintf(text, sizeof(text), "FDSTORE=1\nFDPOLL=0\nFDNAME=%s", name);
    send_message(text, fd);
}

void sf_notify_unstore(const char *name)
{
    char text[128];
    snprintf(text, sizeof(text), "FDSTOREREMOVE=1\nFDNAME=%s", name);
    send_message(text, -1);
}
