#include "control/host/netlink.h"

#include <errno.h>
#include <string.h>

/* A kernel that refuses a group is too old to have such news. */
void sf_netlink_join(struct sf_netlink *netlink, const int *groups)
{
    for (; groups && *groups != RTNLGRP_NONE; groups++)
        mnl_socket_setsockopt(netlink->socket, NETLINK_ADD_MEMBERSHIP, &(int){*groups},
                              sizeof(int));
}

bool sf_netlink_open(struct sf_netlink *netlink, const int *groups, struct sf_error *error)
{
    netlink->taken = netlink->size = 0;
    netlink->socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (!netlink->socket || mnl_socket_bind(netlink->socket, 0, MNL_SOCKET_AUTOPID) != 0) {
        sf_error_set(error, "cannot open a netlink socket: %s", strerror(errno));
        sf_netlink_close(netlink);
        return false;
    }
    sf_netlink_join(netlink, groups);
    /* A kernel that refuses this dumps every table, and not just the one that was asked for. */
    mnl_socket_setsockopt(netlink->socket, NETLINK_GET_STRICT_CHK, &(int){1}, sizeof(int));
    return true;
}

void sf_netlink_close(struct sf_netlink *netlink)
{
    if (netlink->socket)
        mnl_socket_close(netlink->socket);
    netlink->socket = NULL;
}

void sf_netlink_make_room(struct sf_netlink *netlink, int bytes)
{
    int fd = mnl_socket_get_fd(netlink->socket);
    if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof(bytes)) != 0)
        setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof(bytes));
}

/* Not mnl_nlmsg_ok, which takes a length of 2 GiB or more for a negative one. */
const struct nlmsghdr *sf_netlink_split(const void *datagram, size_t size, size_t *taken)
{
    if (*taken + sizeof(struct nlmsghdr) > size)
        return NULL;
    const struct nlmsghdr *message = (const void *)((const char *)datagram + *taken);
    if (message->nlmsg_len < sizeof(*message) || message->nlmsg_len > size - *taken)
        return NULL;
    *taken += NLMSG_ALIGN(message->nlmsg_len);
    return message;
}

const struct nlmsghdr *sf_netlink_next(struct sf_netlink *netlink)
{
    const struct nlmsghdr *message;
    while (!(message = sf_netlink_split(netlink->buffer, netlink->size, &netlink->taken))) {
        ssize_t size =
            mnl_socket_recvfrom(netlink->socket, netlink->buffer, sizeof(netlink->buffer));
        netlink->taken = 0;
        netlink->size = size < 0 ? 0 : size;
        if (size < 0)
            break;
    }
    return message;
}

struct nlmsghdr *sf_netlink_begin(struct sf_netlink_request *request, unsigned type, unsigned flags,
                                  const void *header, size_t header_size)
{
    memset(request, 0, sizeof(*request)); /* libmnl leaves the padding of attributes as it was */
    struct nlmsghdr *message = mnl_nlmsg_put_header(request->buffer);
    message->nlmsg_type = type;
    message->nlmsg_flags = NLM_F_REQUEST | flags;
    memcpy(mnl_nlmsg_put_extra_header(message, header_size), header, header_size);
    return message;
}

int sf_netlink_ask(struct nlmsghdr *request)
{
    struct sf_netlink netlink;
    struct sf_error ignored;
    if (!sf_netlink_open(&netlink, NULL, &ignored))
        return errno;
    /* Linux does the work inside the send, so the answer is there when that returns. */
    request->nlmsg_flags |= NLM_F_ACK;
    const struct nlmsghdr *answer =
        mnl_socket_sendto(netlink.socket, request, request->nlmsg_len) < 0
            ? NULL
            : sf_netlink_next(&netlink);
    int status = answer ? sf_netlink_status(answer) : errno;
    sf_netlink_close(&netlink);
    return status;
}

int sf_netlink_status(const struct nlmsghdr *message)
{
    if (mnl_nlmsg_get_payload_len(message) < sizeof(int))
        return EBADMSG;
    return (int)-*(const unsigned *)mnl_nlmsg_get_payload(message);
}
