#include "control/host/dump.h"

#include <errno.h>
#include <stdlib.h>

#include <linux/nexthop.h>

#include "control/jobs/feed.h"

/* The thread's own. */
struct plan {
    struct sf_netlink netlink;
    size_t count;
    struct sf_dump_subject subjects[];
};

struct datagram {
    struct sf_dump_subject subject;
    size_t size;
    alignas(struct nlmsghdr) char bytes[];
};

struct sf_dump {
    struct sf_feed *feed;
    const struct datagram *datagram; /* NULL once it is used up */
    size_t taken;
};

static bool fail_to_list(int cause, struct sf_error *error)
{
    return sf_fail(error, "cannot list its routes: %s", strerror(cause));
}

/* `mroutes` is the family in which to list multicast routes, or 0. */
static bool ask(struct sf_netlink *netlink, struct sf_dump_subject subject, uint8_t mroutes,
                struct sf_error *error)
{
    struct sf_netlink_request request;
    struct nlmsghdr *message;
    if (mroutes) {
        struct rtmsg family = {.rtm_family = mroutes};
        message = sf_netlink_begin(&request, RTM_GETROUTE, NLM_F_DUMP, &family, sizeof(family));
    } else if (subject.family == SF_NO_FAMILY) {
        static const struct {
            unsigned type, header_size;
        } requests[] = {
            [SF_OBJECT_FACT] = {RTM_GETNEXTHOP, sizeof(struct nhmsg)},
            [SF_LINK_FACT] = {RTM_GETLINK, sizeof(struct ifinfomsg)},
            [SF_ADDRESS_FACT] = {RTM_GETADDR, sizeof(struct ifaddrmsg)},
            [SF_NEIGHBOR_FACT] = {RTM_GETNEIGH, sizeof(struct ndmsg)},
        };
        static const struct ifinfomsg every; /* the longest of those headers */
        message = sf_netlink_begin(&request, requests[subject.kind].type, NLM_F_DUMP, &every,
                                   requests[subject.kind].header_size);
    } else {
        struct rtmsg family = {.rtm_family = subject.family == SF_IPV4 ? AF_INET : AF_INET6};
        message = sf_netlink_begin(&request, RTM_GETROUTE, NLM_F_DUMP, &family, sizeof(family));
        mnl_attr_put_u32(message, RTA_TABLE, subject.table);
    }
    return mnl_socket_sendto(netlink->socket, message, message->nlmsg_len) >= 0 ||
           fail_to_list(errno, error);
}

static bool pass_datagram(const struct sf_netlink *netlink, struct sf_dump_subject subject,
                          struct sf_feed_sender *sender, struct sf_error *error)
{
    struct datagram *datagram = sf_feed_put(sender, sizeof(*datagram) + netlink->size, error);
    if (!datagram)
        return false;
    *datagram = (struct datagram){subject, netlink->size};
    memcpy(datagram->bytes, netlink->buffer, netlink->size);
    return true;
}

/* Linux writes the next datagram as the last is read, so one is always there. */
static bool list_part(struct sf_netlink *netlink, struct sf_dump_subject subject, uint8_t mroutes,
                      struct sf_feed_sender *sender, struct sf_error *error)
{
    if (!ask(netlink, subject, mroutes, error))
        return false;
    const struct nlmsghdr *message;
    do {
        message = sf_netlink_next(netlink);
        if (!message)
            return fail_to_list(errno, error);
        /* Without multicast routing, Linux lists all its other routes instead. Closing stops it. */
        if (mroutes && message->nlmsg_type == RTM_NEWROUTE && !sf_message_is_mroute(message)) {
            sf_netlink_close(netlink);
            return sf_netlink_open(netlink, NULL, error);
        }
        if ((const char *)message == netlink->buffer &&
            !pass_datagram(netlink, subject, sender, error))
            return false;
    } while (message->nlmsg_type != NLMSG_DONE && message->nlmsg_type != NLMSG_ERROR);

    /* A table that does not exist yet is empty, and so is what this kernel has never heard of. */
    int status = sf_netlink_status(message);
    return status == 0 || status == ENOENT || status == EOPNOTSUPP || fail_to_list(status, error);
}

static bool list(struct sf_netlink *netlink, struct sf_dump_subject subject,
                 struct sf_feed_sender *sender, struct sf_error *error)
{
    if (subject.kind != SF_MROUTE_FACT)
        return list_part(netlink, subject, 0, sender, error);
    return list_part(netlink, subject, RTNL_FAMILY_IPMR, sender, error) &&
           list_part(netlink, subject, RTNL_FAMILY_IP6MR, sender, error);
}

/* Linux announces a dead link or address before it deletes the routes, all under one lock. The
 * dump of the objects takes that lock, so those that follow see the work finished. */
static bool produce(void *source, struct sf_feed_sender *sender, struct sf_error *error)
{
    struct plan *plan = source;
    bool going = sf_netlink_open(&plan->netlink, NULL, error);
    if (going && plan->subjects[0].family != SF_NO_FAMILY)
        going =
            list(&plan->netlink, (struct sf_dump_subject){.kind = SF_OBJECT_FACT}, sender, error);
    for (size_t i = 0; going && i < plan->count; i++)
        going = list(&plan->netlink, plan->subjects[i], sender, error);
    sf_netlink_close(&plan->netlink);
    free(plan);
    return going;
}

struct sf_dump *sf_dump_start(struct sf_jobs *jobs, const struct sf_dump_subject *subjects,
                              size_t count, struct sf_error *error)
{
    struct sf_dump *dump = calloc(1, sizeof(*dump));
    struct plan *plan = malloc(sizeof(*plan) + count * sizeof(subjects[0]));
    if (dump && plan) {
        plan->count = count;
        memcpy(plan->subjects, subjects, count * sizeof(subjects[0]));
        dump->feed = sf_feed_start(jobs, produce, plan, error);
        if (dump->feed)
            return dump;
    } else {
        (void)sf_fail_memory(error);
    }
    free(plan);
    free(dump);
    return NULL;
}

enum sf_progress sf_dump_next(struct sf_dump *dump, struct sf_dumped *dumped,
                              struct sf_error *error)
{
    if (!dump->datagram) {
        void *record;
        enum sf_progress progress = sf_feed_next(dump->feed, &record, error);
        if (progress != SF_WORKING)
            return progress;
        dump->datagram = record;
        dump->taken = 0;
    }
    const struct datagram *datagram = dump->datagram;
    dumped->subject = datagram->subject;
    dumped->message = sf_netlink_split(datagram->bytes, datagram->size, &dump->taken);
    dumped->ends_datagram =
        !sf_netlink_split(datagram->bytes, datagram->size, &(size_t){dump->taken});
    if (dumped->ends_datagram)
        dump->datagram = NULL;
    return SF_WORKING;
}

void sf_dump_close(struct sf_dump *dump)
{
    if (dump)
        sf_feed_close(dump->feed);
    free(dump);
}
