#include "control/host/follower.h"

#include <errno.h>
#include <stdlib.h>

#include <linux/nexthop.h>

#include "control/host/mirror.h"
#include "dataplane/clock.h"

#define TURN_NS 1000000
#define QUEUE_BYTES (8 << 20) /* room for 10,000 to 20,000 notices */
#define MOST_IPV6_DUMPS 3

static const struct timeval at_once = {0};
static const struct timeval after_a_change = {.tv_usec = 50000}; /* they come in clusters */
static const struct timeval after_a_failure = {.tv_sec = 2};

/* A resync goes through these in order. From the first dump to the last, notices wait in their
 * socket: applied afterwards, they leave each route as the last of them says, whichever moment the
 * dump saw. */
enum stage {
    FOLLOWING,
    DISCARDING, /* notices from before the dump */
    /* Linux announces a dead link or address before it deletes the routes, all under one lock.
     * This dump takes that lock, so those that follow see the work finished. */
    DUMPING_OBJECTS,
    DUMPING_IPV4,
    DUMPING_IPV6,
    CATCHING_UP,
    SWEEPING,
};

struct sf_follower {
    struct sf_mirror mirror;
    enum stage stage;
    bool is_spoiled; /* this resync has missed something, and must not sweep */
    unsigned ipv6_dumps;
    bool failure_logged, overrun_logged; /* since the last resync that went well */
    struct event *noticed, *next_turn, *resync_due;
    struct sf_netlink notices, dump;
};

static void want_resync(struct sf_follower *follower)
{
    struct sf_mirror *mirror = &follower->mirror;
    if (mirror->failed && !follower->failure_logged) {
        sf_log("kernel table %u is not followed in full, and will be read again: %s", mirror->table,
               mirror->error.message);
        follower->failure_logged = true;
    }
    if (!evtimer_pending(follower->resync_due, NULL))
        evtimer_add(follower->resync_due, mirror->failed ? &after_a_failure : &after_a_change);
}

static void end_resync(struct sf_follower *follower)
{
    struct sf_mirror *mirror = &follower->mirror;
    sf_mirror_end_resync(mirror);
    sf_netlink_close(&follower->dump);
    follower->stage = FOLLOWING;
    mirror->stale |= follower->is_spoiled;
    if (mirror->stale || mirror->failed)
        return;
    if (follower->failure_logged || follower->overrun_logged)
        sf_log("in step with kernel table %u again", mirror->table);
    follower->failure_logged = follower->overrun_logged = false;
}

static void give_up_resync(struct sf_follower *follower, int cause)
{
    sf_error_set(&follower->mirror.error, "cannot list its routes: %s", strerror(cause));
    follower->mirror.failed = true;
    end_resync(follower);
}

static void begin_dump(struct sf_follower *follower, enum stage stage)
{
    struct sf_netlink_request request;
    struct nlmsghdr *message;
    if (stage == DUMPING_OBJECTS) {
        struct nhmsg every = {0};
        message = sf_netlink_begin(&request, RTM_GETNEXTHOP, NLM_F_DUMP, &every, sizeof(every));
    } else {
        struct rtmsg family = {.rtm_family = stage == DUMPING_IPV4 ? AF_INET : AF_INET6};
        message = sf_netlink_begin(&request, RTM_GETROUTE, NLM_F_DUMP, &family, sizeof(family));
        mnl_attr_put_u32(message, RTA_TABLE, follower->mirror.table);
    }
    follower->stage = stage;
    follower->ipv6_dumps += stage == DUMPING_IPV6;
    follower->mirror.ipv6_deleted = false;
    if (mnl_socket_sendto(follower->dump.socket, message, message->nlmsg_len) < 0)
        give_up_resync(follower, errno);
}

/* Each step returns whether there may be more to do at once. */
static bool discard_notice(struct sf_follower *follower)
{
    if (sf_netlink_next(&follower->notices) || errno != EAGAIN)
        return true;
    struct sf_mirror *mirror = &follower->mirror;
    mirror->stale = mirror->failed = follower->is_spoiled = false;
    follower->ipv6_dumps = 0;
    if (!sf_netlink_open(&follower->dump, NULL, &mirror->error) || !sf_mirror_begin_resync(mirror))
        give_up_resync(follower, errno);
    else
        begin_dump(follower, DUMPING_OBJECTS);
    return true;
}

/* Linux writes the next part of a dump as the last is read, so there is never a wait. */
static bool read_dump(struct sf_follower *follower)
{
    const struct nlmsghdr *message = sf_netlink_next(&follower->dump);
    if (!message) {
        give_up_resync(follower, errno);
        return true;
    }
    follower->is_spoiled |= (message->nlmsg_flags & NLM_F_DUMP_INTR) != 0;
    if (message->nlmsg_type != NLMSG_DONE && message->nlmsg_type != NLMSG_ERROR) {
        sf_mirror_take_dumped(&follower->mirror, message);
        return true;
    }

    /* A table that does not exist yet is empty, and so is what this kernel has never heard of. */
    int status = sf_netlink_status(message);
    if (status != 0 && status != ENOENT && status != EOPNOTSUPP)
        give_up_resync(follower, status);
    else if (follower->stage == DUMPING_IPV6)
        follower->stage = CATCHING_UP;
    else
        begin_dump(follower, follower->stage + 1);
    return true;
}

static bool read_notice(struct sf_follower *follower)
{
    const struct nlmsghdr *message = sf_netlink_next(&follower->notices);
    if (message) {
        sf_mirror_take_notice(&follower->mirror, message);
        return true;
    }
    if (errno == EAGAIN)
        return false;
    if (!follower->overrun_logged)
        sf_log("netlink overrun: reading kernel table %u again", follower->mirror.table);
    follower->overrun_logged = true;
    follower->mirror.stale = true;
    follower->is_spoiled = true;
    return true;
}

/* When the IPv6 table changes under a dump, Linux finds its place again by counting. After a
 * deletion it so skips a route, and does not say. Another dump marks what this one missed. */
static bool catch_up(struct sf_follower *follower)
{
    if (follower->is_spoiled) {
        end_resync(follower);
    } else if (read_notice(follower)) {
        return true;
    } else if (follower->mirror.ipv6_deleted && follower->ipv6_dumps < MOST_IPV6_DUMPS) {
        begin_dump(follower, DUMPING_IPV6);
    } else {
        sf_mirror_begin_sweep(&follower->mirror);
        follower->stage = SWEEPING;
    }
    return true;
}

static bool sweep(struct sf_follower *follower)
{
    /* Looking at a route costs far less than looking for a notice. */
    if (follower->mirror.suspect_count % 64 == 0)
        read_notice(follower);
    if (!sf_mirror_sweep(&follower->mirror))
        end_resync(follower);
    return true;
}

static void take_turn(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    static bool (*const steps[])(struct sf_follower *) = {
        [FOLLOWING] = read_notice,  [DISCARDING] = discard_notice, [DUMPING_OBJECTS] = read_dump,
        [DUMPING_IPV4] = read_dump, [DUMPING_IPV6] = read_dump,    [CATCHING_UP] = catch_up,
        [SWEEPING] = sweep,
    };
    struct sf_follower *follower = context;
    uint64_t end_ns = sf_now_ns() + TURN_NS;
    bool more;
    do
        more = steps[follower->stage](follower);
    while (more && sf_now_ns() < end_ns);

    /* Only one of the two is pending, so that there is one turn for each of the loop's. */
    if (more)
        evtimer_add(follower->next_turn, &at_once);
    else
        event_add(follower->noticed, NULL);
    if (follower->stage == FOLLOWING && (follower->mirror.stale || follower->mirror.failed))
        want_resync(follower);
}

static void begin_resync(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct sf_follower *follower = context;
    follower->stage = DISCARDING;
    event_del(follower->noticed);
    evtimer_add(follower->next_turn, &at_once);
}

static struct sf_interface *port_of(const void *twins, unsigned interface_index)
{
    return sf_twins_port(twins, interface_index);
}

static bool subscribe(struct sf_follower *follower, struct event_base *loop, struct sf_error *error)
{
    static const int groups[] = {RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE,  RTNLGRP_NEXTHOP,
                                 RTNLGRP_LINK,       RTNLGRP_IPV4_IFADDR, RTNLGRP_NONE};
    if (!sf_netlink_open(&follower->notices, groups, error))
        return false;
    int fd = mnl_socket_get_fd(follower->notices.socket), size = QUEUE_BYTES;
    if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)) != 0)
        setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));

    follower->noticed = event_new(loop, fd, EV_READ, take_turn, follower);
    follower->next_turn = evtimer_new(loop, take_turn, follower);
    follower->resync_due = evtimer_new(loop, begin_resync, follower);
    return (follower->noticed && follower->next_turn && follower->resync_due &&
            evtimer_add(follower->resync_due, &at_once) == 0) ||
           sf_fail_memory(error);
}

struct sf_follower *sf_follower_create(struct event_base *loop, struct sf_router *router,
                                       const struct sf_twins *twins, uint32_t table,
                                       struct sf_error *error)
{
    struct sf_follower *follower = calloc(1, sizeof(*follower));
    if (!follower) {
        (void)sf_fail_memory(error);
        return NULL;
    }
    follower->mirror =
        (struct sf_mirror){.router = router, .table = table, .port_of = port_of, .context = twins};
    if (subscribe(follower, loop, error))
        return follower;
    sf_follower_destroy(follower);
    return NULL;
}

void sf_follower_destroy(struct sf_follower *follower)
{
    if (!follower)
        return;
    struct event *events[] = {follower->noticed, follower->next_turn, follower->resync_due};
    for (unsigned i = 0; i < RTE_DIM(events); i++)
        if (events[i])
            event_free(events[i]);
    sf_netlink_close(&follower->notices);
    sf_netlink_close(&follower->dump);
    sf_mirror_release(&follower->mirror);
    free(follower);
}
