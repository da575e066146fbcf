#include "control/host/watch.h"

#include <errno.h>
#include <stdlib.h>

#define MOST_A_TURN 64
#define QUEUE_BYTES (1 << 20)

struct sf_watch {
    struct sf_work work; /* while it is submitted, all below belongs to `queue` */
    struct sf_work_queue *queue;
    struct sf_watcher watcher;
    struct event *readable;
    bool has_missed;  /* some message, since the latest retelling began */
    unsigned dumping; /* RTM_GETLINK, RTM_GETADDR or 0 */
    bool has_asked;   /* for that dump */
    struct sf_netlink netlink;
};

/* On the socket of the notices, so that the two come in the order in which they were true. */
static bool ask_for_dump(struct sf_watch *watch)
{
    unsigned type = watch->dumping;
    struct sf_netlink_request request;
    struct nlmsghdr *message =
        sf_netlink_begin(&request, type, NLM_F_DUMP, &(struct ifinfomsg){0},
                         type == RTM_GETLINK ? sizeof(struct ifinfomsg) : sizeof(struct ifaddrmsg));
    return mnl_socket_sendto(watch->netlink.socket, message, message->nlmsg_len) >= 0;
}

/* Leaves one datagram in the buffer. Linux writes the next as the last is read, so while a dump
 * lasts there is always one. Threads: the queue's. */
static void read_dump(struct sf_work *work)
{
    struct sf_watch *watch = (struct sf_watch *)work;
    watch->has_asked = watch->has_asked || ask_for_dump(watch);
    bool read = watch->has_asked && sf_netlink_next(&watch->netlink);
    watch->has_missed |= !read;
    if (read)
        watch->netlink.taken = 0;
    else if (!watch->has_asked || errno == EAGAIN)
        watch->dumping = 0;
}

static void dump(struct sf_watch *watch, unsigned type)
{
    watch->dumping = type;
    watch->has_asked = false;
}

static void end_dump(struct sf_watch *watch, const struct nlmsghdr *message)
{
    unsigned ended = watch->dumping;
    watch->dumping = 0;
    watch->has_missed |= sf_netlink_status(message) != 0;
    if (!watch->has_missed && ended == RTM_GETLINK)
        dump(watch, RTM_GETADDR);
    else if (!watch->has_missed && ended == RTM_GETADDR)
        watch->watcher.retelling(watch->watcher.context, true);
}

static void take(struct sf_watch *watch, const struct nlmsghdr *message)
{
    const struct sf_watcher *watcher = &watch->watcher;
    unsigned type = message->nlmsg_type;
    struct sf_kernel_link link;
    struct sf_kernel_address address;
    watch->has_missed |= (message->nlmsg_flags & NLM_F_DUMP_INTR) != 0;
    if (type == NLMSG_DONE || type == NLMSG_ERROR)
        end_dump(watch, message);
    else if ((type == RTM_NEWLINK || type == RTM_DELLINK) && sf_message_link(message, &link))
        watcher->link(watcher->context, &link, type == RTM_NEWLINK);
    else if ((type == RTM_NEWADDR || type == RTM_DELADDR) && sf_message_address(message, &address))
        watcher->address(watcher->context, &address, type == RTM_NEWADDR);
}

static void take_dumped(struct sf_work *work)
{
    struct sf_watch *watch = (struct sf_watch *)work;
    struct sf_netlink *netlink = &watch->netlink;
    const struct nlmsghdr *message;
    while ((message = sf_netlink_split(netlink->buffer, netlink->size, &netlink->taken)))
        take(watch, message);
    if (watch->dumping)
        sf_work_submit(watch->queue, work);
    else
        event_add(watch->readable, &(struct timeval){0});
}

static void read_messages(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct sf_watch *watch = context;
    for (unsigned i = 0; i < MOST_A_TURN; i++) {
        const struct nlmsghdr *message = sf_netlink_next(&watch->netlink);
        if (message) {
            take(watch, message);
        } else if (errno != EAGAIN) {
            watch->has_missed = true;
        } else if (watch->has_missed) {
            watch->has_missed = false;
            watch->watcher.retelling(watch->watcher.context, false);
            dump(watch, RTM_GETLINK);
            sf_work_submit(watch->queue, &watch->work);
            return;
        } else {
            event_add(watch->readable, NULL);
            return;
        }
    }
    /* There may be more to do even if the socket is empty. */
    event_add(watch->readable, &(struct timeval){0});
}

struct sf_watch *sf_watch_create(struct event_base *loop, struct sf_work_queue *queue,
                                 struct sf_watcher watcher, struct sf_error *error)
{
    static const int groups[] = {RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,
                                 RTNLGRP_NONE};
    struct sf_watch *watch = calloc(1, sizeof(*watch));
    if (!watch) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    watch->work = (struct sf_work){.run = read_dump, .done = take_dumped};
    watch->queue = queue;
    watch->watcher = watcher;
    if (sf_netlink_open(&watch->netlink, groups, error)) {
        sf_netlink_make_room(&watch->netlink, QUEUE_BYTES);
        watch->readable = event_new(loop, mnl_socket_get_fd(watch->netlink.socket), EV_READ,
                                    read_messages, watch);
        if (watch->readable && event_add(watch->readable, NULL) == 0)
            return watch;
        (void)sf_fail_memory(error);
    }
    sf_watch_destroy(watch);
    return NULL;
}

void sf_watch_destroy(struct sf_watch *watch)
{
    if (!watch)
        return;
    if (watch->readable)
        event_free(watch->readable);
    sf_netlink_close(&watch->netlink);
    free(watch);
}
