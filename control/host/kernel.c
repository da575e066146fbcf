#include "control/host/kernel.h"

#include <net/if.h>
#include <search.h>
#include <stdlib.h>

#define FAMILIES 2

struct sf_kernel_table {
    uint32_t number; /* first, so that a number compares as a table */
    struct sf_mirror mirrors[FAMILIES];
    bool failure_logged, overrun_logged; /* since it was last in step */
    TAILQ_ENTRY(sf_kernel_table) in_kernel;
};

const int sf_host_groups[] = {
    RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR, RTNLGRP_NEIGH, RTNLGRP_NONE,
};

const int sf_route_groups[] = {
    RTNLGRP_IPV4_ROUTE,   RTNLGRP_IPV6_ROUTE,  RTNLGRP_NEXTHOP,     RTNLGRP_IPV4_NETCONF,
    RTNLGRP_IPV6_NETCONF, RTNLGRP_IPV4_MROUTE, RTNLGRP_IPV6_MROUTE, RTNLGRP_NONE,
};

static int compare_numbers(const void *left, const void *right)
{
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

static struct sf_kernel_table *find(const struct sf_kernel *kernel, uint32_t number)
{
    struct sf_kernel_table *const *node = tfind(&number, &kernel->by_number, compare_numbers);
    return node ? *node : NULL;
}

void sf_kernel_init(struct sf_kernel *kernel, const struct sf_vrfs *vrfs,
                    sf_twin_finder *port_of_twin, const void *context)
{
    *kernel = (struct sf_kernel){.vrfs = vrfs};
    sf_model_init(&kernel->model, port_of_twin, context);
    TAILQ_INIT(&kernel->tables);
}

bool sf_kernel_add_table(struct sf_kernel *kernel, uint32_t number, struct sf_vrf *vrf,
                         struct sf_error *error)
{
    if (find(kernel, number))
        return sf_fail(error, "kernel table %u is followed already", number);
    struct sf_kernel_table *table = calloc(1, sizeof(*table));
    if (table)
        table->number = number;
    if (!table || !tsearch(table, &kernel->by_number, compare_numbers)) {
        free(table);
        return sf_fail_memory(error);
    }
    sf_mirror_init(&table->mirrors[0], vrf, SF_IPV4);
    sf_mirror_init(&table->mirrors[1], vrf, SF_IPV6);
    TAILQ_INSERT_TAIL(&kernel->tables, table, in_kernel);
    kernel->table_count++;
    kernel->model.doubts_mroutes = true;
    return true;
}

static void free_table(void *node)
{
    struct sf_kernel_table *table = node;
    for (unsigned i = 0; i < FAMILIES; i++)
        sf_mirror_release(&table->mirrors[i]);
    free(table);
}

void sf_kernel_drop_table(struct sf_kernel *kernel, uint32_t number)
{
    struct sf_kernel_table *table = find(kernel, number);
    if (!table)
        return;
    if (kernel->finishing == table)
        kernel->finishing = TAILQ_NEXT(table, in_kernel);
    TAILQ_REMOVE(&kernel->tables, table, in_kernel);
    tdelete(table, &kernel->by_number, compare_numbers);
    kernel->table_count--;
    free_table(table);
}

void sf_kernel_release(struct sf_kernel *kernel)
{
    tdestroy(kernel->by_number, free_table);
    sf_model_release(&kernel->model);
}

static void for_each_mirror(struct sf_kernel *kernel, void (*act)(struct sf_mirror *))
{
    struct sf_kernel_table *table;
    TAILQ_FOREACH(table, &kernel->tables, in_kernel)
        for (unsigned i = 0; i < FAMILIES; i++)
            act(&table->mirrors[i]);
}

void sf_kernel_lose_track(struct sf_kernel *kernel, const struct sf_error *cause)
{
    sf_model_lose_track(&kernel->model);
    kernel->has_failed |= cause != NULL;
    struct sf_kernel_table *table;
    TAILQ_FOREACH(table, &kernel->tables, in_kernel) {
        if (!cause && !table->overrun_logged)
            sf_log("netlink overrun: reading kernel table %u again", table->number);
        table->overrun_logged |= !cause;
        for (unsigned i = 0; i < FAMILIES; i++)
            sf_mirror_lose_track(&table->mirrors[i], cause);
    }
}

/* Returns the mirror that the message concerns, if any. */
static struct sf_mirror *read_route(struct sf_kernel *kernel, const struct nlmsghdr *message,
                                    struct sf_translation *translation)
{
    struct sf_kernel_route route;
    struct sf_kernel_table *table =
        sf_message_route(message, &route) ? find(kernel, route.table) : NULL;
    if (!table)
        return NULL;
    sf_translate(&kernel->model, kernel->vrfs, &route, translation);
    return &table->mirrors[route.prefix.address.family == SF_IPV6];
}

static void take_route(struct sf_kernel *kernel, const struct nlmsghdr *message)
{
    struct sf_translation route;
    struct sf_mirror *mirror = read_route(kernel, message, &route);
    if (mirror && message->nlmsg_type == RTM_DELROUTE)
        sf_mirror_take_deletion(mirror, &route);
    else if (mirror)
        sf_mirror_take_addition(mirror, &route, message->nlmsg_flags);
}

static void take_fact(struct sf_kernel *kernel, const struct nlmsghdr *message, bool is_dumped)
{
    bool moves_routes = false;
    if (!sf_model_take(&kernel->model, message, is_dumped, &moves_routes)) {
        struct sf_error error;
        (void)sf_fail_memory(&error);
        sf_kernel_lose_track(kernel, &error);
    }
    if (moves_routes)
        for_each_mirror(kernel, sf_mirror_doubt);
}

static bool is_on_port(const struct sf_kernel *kernel, unsigned index)
{
    return sf_model_port(&kernel->model, index) != NULL;
}

/* Discard objects belong to the loopback interface, and no object outlives its carrier. */
static bool link_moves_routes(const struct sf_kernel *kernel, const struct sf_kernel_link *link)
{
    return link->flags & IFF_LOOPBACK || link->vrf_table || is_on_port(kernel, link->index) ||
           (!(link->flags & SF_IFF_CARRIER) && !TAILQ_EMPTY(&kernel->model.by_age[SF_OBJECT_FACT]));
}

/* Whether Linux may have deleted routes, or killed or revived their paths, and will not say. */
static bool moves_routes_silently(const struct sf_kernel *kernel, const struct nlmsghdr *message)
{
    struct sf_kernel_link link;
    struct sf_kernel_address address;
    switch (message->nlmsg_type) {
    case RTM_NEWLINK:
        return sf_message_link(message, &link) && link_moves_routes(kernel, &link);
    case RTM_DELLINK: /* an IPv4 route goes as a whole when any of its interfaces does */
        return sf_message_link(message, &link);
    case RTM_NEWADDR:
        return sf_message_address(message, &address) && is_on_port(kernel, address.interface);
    case RTM_NEWNETCONF:
        return sf_message_is_about_dead_links(message);
    case RTM_DELADDR: /* of any interface, as it may be a route's preferred source */
    case RTM_DELNEXTHOP:
        return true;
    default:
        return false;
    }
}

void sf_kernel_take_notice(struct sf_kernel *kernel, const struct nlmsghdr *message)
{
    if ((message->nlmsg_type == RTM_NEWROUTE || message->nlmsg_type == RTM_DELROUTE) &&
        !sf_message_is_mroute(message)) {
        take_route(kernel, message);
        return;
    }
    take_fact(kernel, message, false);
    if (moves_routes_silently(kernel, message))
        for_each_mirror(kernel, sf_mirror_doubt);
}

void sf_kernel_take_vrf(struct sf_kernel *kernel, const struct sf_vrf *vrf)
{
    const struct sf_fact *link;
    TAILQ_FOREACH(link, &kernel->model.by_age[SF_LINK_FACT], in_age)
        if (link->exists && link->link.vrf_table &&
            sf_translate_vrf(kernel->vrfs, &link->link) == vrf)
            for_each_mirror(kernel, sf_mirror_doubt);
}

static enum sf_kernel_health review_table(struct sf_kernel_table *table)
{
    for (unsigned i = 0; i < FAMILIES; i++) {
        if (!table->mirrors[i].has_failed)
            continue;
        if (!table->failure_logged)
            sf_log("kernel table %u is not followed in full, and will be read again: %s",
                   table->number, table->mirrors[i].error.message);
        table->failure_logged = true;
        return SF_FAILING;
    }
    if (table->mirrors[0].is_stale || table->mirrors[1].is_stale)
        return SF_STALE;
    if (table->failure_logged || table->overrun_logged)
        sf_log("in step with kernel table %u again", table->number);
    table->failure_logged = table->overrun_logged = false;
    return SF_IN_STEP;
}

enum sf_kernel_health sf_kernel_review(struct sf_kernel *kernel)
{
    bool is_stale = kernel->model.is_blind || kernel->model.doubts_mroutes;
    enum sf_kernel_health worst = kernel->has_failed ? SF_FAILING
                                  : is_stale         ? SF_STALE
                                                     : SF_IN_STEP;
    struct sf_kernel_table *table;
    TAILQ_FOREACH(table, &kernel->tables, in_kernel) {
        enum sf_kernel_health health = review_table(table);
        worst = health > worst ? health : worst;
    }
    return worst;
}

static void begin_if_stale(struct sf_mirror *mirror)
{
    if (mirror->is_stale)
        sf_mirror_begin_resync(mirror);
}

void sf_kernel_begin_resync(struct sf_kernel *kernel)
{
    kernel->has_failed = false;
    sf_model_begin_resync(&kernel->model);
    for_each_mirror(kernel, begin_if_stale);
    kernel->finishing = TAILQ_FIRST(&kernel->tables);
}

size_t sf_kernel_wanted_dumps(const struct sf_kernel *kernel, struct sf_dump_subject *subjects)
{
    size_t count = 0;
    for (enum sf_fact_kind kind = 0; kind < SF_FACT_KINDS; kind++)
        if (kernel->model.dumping >> kind & 1)
            subjects[count++] = (struct sf_dump_subject){.kind = kind};
    const struct sf_kernel_table *table;
    TAILQ_FOREACH(table, &kernel->tables, in_kernel)
        for (unsigned i = 0; i < FAMILIES; i++)
            if (table->mirrors[i].resync.stage == SF_DUMPING)
                subjects[count++] =
                    (struct sf_dump_subject){table->number, .family = table->mirrors[i].family};
    return count;
}

/* A route depends on its objects, and on the link that it leads over. */
static void take_interruption(struct sf_kernel *kernel, struct sf_dump_subject subject)
{
    bool of_facts = subject.family == SF_NO_FAMILY;
    if (of_facts)
        sf_model_distrust_dump(&kernel->model, subject.kind);
    if (!of_facts || subject.kind == SF_OBJECT_FACT || subject.kind == SF_LINK_FACT)
        for_each_mirror(kernel, sf_mirror_doubt);
}

void sf_kernel_take_dumped(struct sf_kernel *kernel, const struct sf_dumped *dumped)
{
    const struct nlmsghdr *message = dumped->message;
    if (message->nlmsg_flags & NLM_F_DUMP_INTR)
        take_interruption(kernel, dumped->subject);
    if (message->nlmsg_type != RTM_NEWROUTE || sf_message_is_mroute(message)) {
        take_fact(kernel, message, true);
        return;
    }
    struct sf_translation route;
    struct sf_mirror *mirror = read_route(kernel, message, &route);
    struct sf_kernel_table *asked = find(kernel, dumped->subject.table);
    if (asked && mirror == &asked->mirrors[dumped->subject.family == SF_IPV6])
        sf_mirror_take_dumped(mirror, &route, dumped->ends_datagram);
}

void sf_kernel_end_dump(struct sf_kernel *kernel)
{
    sf_model_end_dump(&kernel->model);
    for_each_mirror(kernel, sf_mirror_end_dump);
}

bool sf_kernel_finish_resync(struct sf_kernel *kernel)
{
    if (sf_model_sweep(&kernel->model))
        return true;
    struct sf_kernel_table *table = kernel->finishing;
    if (!table)
        return false;
    bool is_through = true;
    for (unsigned i = 0; i < FAMILIES; i++) {
        sf_mirror_finish_resync(&table->mirrors[i]);
        is_through &= table->mirrors[i].resync.stage == SF_NOT_RESYNCING;
    }
    if (is_through)
        kernel->finishing = TAILQ_NEXT(table, in_kernel);
    return true;
}
