#include "control/igmp/link.h"

#include <stdlib.h>

/* Enough for every membership to be confirmed at once, and for a few hundred lone reports. */
#define QUEUE_BYTES 65536
#define QUEUE_BYTES_A_MEMBERSHIP 64

struct sf_igmp_waiting {
    STAILQ_ENTRY(sf_igmp_waiting) in_queue;
    size_t size; /* of all this */
    enum sf_igmp_kind kind;
    struct sf_igmp_message message;
    uint8_t body[];
};

void sf_igmp_link_init(struct sf_igmp_link *link, const struct sf_igmp_actions *actions)
{
    *link = (struct sf_igmp_link){
        .port.actions = actions,
        .queriers = {{&link->port, .family = SF_IPV4}, {&link->port, .family = SF_IPV6}}};
    STAILQ_INIT(&link->waiting);
}

static void drop_first(struct sf_igmp_link *link)
{
    struct sf_igmp_waiting *first = STAILQ_FIRST(&link->waiting);
    STAILQ_REMOVE_HEAD(&link->waiting, in_queue);
    link->waiting_bytes -= first->size;
    free(first);
}

static void drop_all(struct sf_igmp_link *link)
{
    while (!STAILQ_EMPTY(&link->waiting))
        drop_first(link);
}

void sf_igmp_link_free(struct sf_igmp_link *link)
{
    drop_all(link);
    for (size_t i = 0; i < RTE_DIM(link->queriers); i++)
        sf_igmp_groups_free(&link->queriers[i].groups);
}

void sf_igmp_link_configure(struct sf_igmp_link *link, const struct sf_port_request *request,
                            bool is_up)
{
    bool runs = request->multicast && is_up;
    unsigned interval_s =
        request->query_interval ? request->query_interval : SF_DEFAULT_QUERY_INTERVAL;
    link->port.fast_leave = request->fast_leave;
    link->port.limit =
        request->max_memberships ? request->max_memberships : SF_DEFAULT_MAX_MEMBERSHIPS;
    if (!runs)
        drop_all(link);

    for (size_t i = 0; i < RTE_DIM(link->queriers); i++) {
        struct sf_igmp_querier *querier = &link->queriers[i];
        unsigned version =
            SF_IGMP_LATEST -
            (querier->family == SF_IPV4 ? request->igmp_versions_back : request->mld_versions_back);
        if (!runs)
            sf_igmp_querier_stop(querier);
        else if (!querier->is_running || querier->version != version ||
                 querier->interval_s != interval_s)
            sf_igmp_querier_start(querier);
        querier->version = version;
        querier->interval_s = interval_s;
    }
}

void sf_igmp_link_ask_again(struct sf_igmp_link *link)
{
    for (size_t i = 0; i < RTE_DIM(link->queriers) && sf_igmp_link_is_running(link); i++)
        sf_igmp_querier_start(&link->queriers[i]);
}

void sf_igmp_link_receive(struct sf_igmp_link *link, const struct sf_datagram *datagram)
{
    if (!sf_igmp_link_is_running(link))
        return;
    size_t size = sizeof(struct sf_igmp_waiting) + datagram->body_size;
    size_t room = QUEUE_BYTES + (size_t)link->port.limit * QUEUE_BYTES_A_MEMBERSHIP;
    struct sf_igmp_waiting *waiting = link->waiting_bytes + size <= room ? malloc(size) : NULL;
    if (!waiting) {
        sf_igmp_refuse(&link->port, SF_IGMP_REFUSED_QUEUE_FULL);
        return;
    }
    struct sf_datagram copy = *datagram;
    copy.body = memcpy(waiting->body, datagram->body, datagram->body_size);
    waiting->size = size;
    waiting->kind = sf_igmp_read(&copy, &waiting->message);
    if (waiting->kind == SF_IGMP_INVALID)
        sf_igmp_refuse(&link->port, SF_IGMP_REFUSED_INVALID);
    if (waiting->kind != SF_IGMP_QUERY && waiting->kind != SF_IGMP_REPORT) {
        free(waiting);
        return;
    }
    STAILQ_INSERT_TAIL(&link->waiting, waiting, in_queue);
    link->waiting_bytes += size;
}

bool sf_igmp_link_has_work(const struct sf_igmp_link *link, uint64_t now_ns)
{
    return !STAILQ_EMPTY(&link->waiting) || now_ns >= sf_igmp_querier_due_ns(&link->queriers[0]) ||
           now_ns >= sf_igmp_querier_due_ns(&link->queriers[1]);
}

void sf_igmp_link_step(struct sf_igmp_link *link, uint64_t now_ns)
{
    for (size_t i = 0; i < RTE_DIM(link->queriers); i++)
        sf_igmp_querier_step(&link->queriers[i], now_ns);

    struct sf_igmp_waiting *first = STAILQ_FIRST(&link->waiting);
    if (!first)
        return;
    struct sf_igmp_message *message = &first->message;
    struct sf_igmp_querier *querier = &link->queriers[message->sender.family == SF_IPV6];
    if (querier->is_flushing)
        return;
    if (first->kind == SF_IGMP_QUERY)
        sf_igmp_querier_take_query(querier, &message->sender, &message->query, now_ns);
    else
        sf_igmp_querier_take_record(querier, &message->sender, &message->record, now_ns);
    if (first->kind == SF_IGMP_QUERY || !sf_igmp_next_record(message))
        drop_first(link);
}
