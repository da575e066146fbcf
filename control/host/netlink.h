/* Routing netlink sockets, read one message at a time so that a caller can stop at any point.
 *
 * Threads: one for each socket. Cost: system calls. */
#ifndef SF_CONTROL_HOST_NETLINK_H
#define SF_CONTROL_HOST_NETLINK_H

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "control/base/error.h"

struct sf_netlink {
    struct mnl_socket *socket; /* NULL if closed */
    size_t taken, size;
    alignas(struct nlmsghdr) char buffer[32768]; /* the most that Linux sends at once */
};

struct sf_netlink_request {
    alignas(struct nlmsghdr) char buffer[256];
};

/* `groups` are RTNLGRP_ numbers, ending with RTNLGRP_NONE; or NULL. */
bool sf_netlink_open(struct sf_netlink *netlink, const int *groups, struct sf_error *error);
void sf_netlink_join(struct sf_netlink *netlink, const int *groups);
void sf_netlink_close(struct sf_netlink *netlink);

/* Lets that many bytes of notices wait, or as many as we are allowed. */
void sf_netlink_make_room(struct sf_netlink *netlink, int bytes);

/* The next message, good until the next call. Never waits. Otherwise NULL, and errno is EAGAIN if
 * there is none yet; anything else means that messages were lost. */
const struct nlmsghdr *sf_netlink_next(struct sf_netlink *netlink);

/* Steps over one message of a datagram. NULL if no whole one is left. */
const struct nlmsghdr *sf_netlink_split(const void *datagram, size_t size, size_t *taken);

/* Starts a request with a copy of its fixed header. Attributes may be added to the result. */
struct nlmsghdr *sf_netlink_begin(struct sf_netlink_request *request, unsigned type, unsigned flags,
                                  const void *header, size_t header_size);

/* Sends a request on a socket of its own, and returns the answer: 0 or an errno. */
int sf_netlink_ask(struct nlmsghdr *request);

/* The errno, or 0, that an NLMSG_DONE or an NLMSG_ERROR carries. */
int sf_netlink_status(const struct nlmsghdr *message);

#endif
