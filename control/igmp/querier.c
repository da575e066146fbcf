#include "control/igmp/querier.h"

#include "control/router/addresses.h"
#include "dataplane/multicast/mfib.h"

#define NS_PER_MS (SF_NS_PER_SECOND / 1000)
#define ROBUSTNESS 2                                /* RFC 3376, 8.1 */
#define LONGEST_RESPONSE_NS (10 * SF_NS_PER_SECOND) /* RFC 3376, 8.3 */
#define FIRST_GAP_NS (250 * NS_PER_MS)
#define RETRY_NS SF_NS_PER_SECOND

static bool has_lost(const struct sf_igmp_querier *querier)
{
    return querier->winner.family != SF_NO_FAMILY;
}

/* The time that hosts get to answer a general query, when the next follows after `gap_ns`. */
static uint64_t response_within(uint64_t gap_ns)
{
    return RTE_MIN(gap_ns * 2 / 5, LONGEST_RESPONSE_NS);
}

struct times {
    unsigned robustness;
    uint64_t interval_ns, response_ns;
};

/* RFC 3376, 4.1.6 and 4.1.7. */
static struct times times_of(const struct sf_igmp_querier *querier)
{
    const struct sf_igmp_query *heard = &querier->winners_query;
    uint64_t interval_ns =
        (heard->interval_s ? heard->interval_s : querier->interval_s) * SF_NS_PER_SECOND;
    uint64_t response_ns = querier->version == 1 ? LONGEST_RESPONSE_NS /* whatever it is told */
                                                 : response_within(interval_ns);
    return (struct times){heard->robustness ? heard->robustness : ROBUSTNESS, interval_ns,
                          RTE_MAX(response_ns, heard->max_response_ms * NS_PER_MS)};
}

/* RFC 3376, 8.4 and 8.10, with one more response time before a membership ends. */
static struct sf_igmp_rules rules_of(const struct sf_igmp_querier *querier, uint64_t now_ns)
{
    struct times times = times_of(querier);
    return (struct sf_igmp_rules){
        .now_ns = now_ns,
        .membership_ns = times.robustness * times.interval_ns + 2 * times.response_ns,
        .last_member_ns =
            querier->port->fast_leave ? 0 : times.robustness * SF_IGMP_LAST_MEMBER_INTERVAL_NS,
        .queries = has_lost(querier) ? 0 : times.robustness,
        .version = querier->version};
}

static void send_query(struct sf_igmp_querier *querier, struct sf_igmp_query query)
{
    query.version = querier->version;
    query.robustness = ROBUSTNESS;
    query.interval_s = querier->interval_s;
    querier->port->actions->send(querier->port, query);
}

static void send_specific_query(void *querier, struct sf_igmp_query query)
{
    query.max_response_ms = SF_IGMP_LAST_MEMBER_INTERVAL_NS / NS_PER_MS;
    send_query(querier, query);
}

/* The gaps double, since a switch may pass nothing for half a minute after its link comes up. */
static void send_general_query(struct sf_igmp_querier *querier, uint64_t now_ns)
{
    uint64_t gap_ns = RTE_MIN(querier->gap_ns, querier->interval_s * SF_NS_PER_SECOND);
    send_query(querier,
               (struct sf_igmp_query){.group.family = querier->family,
                                      .max_response_ms = response_within(gap_ns) / NS_PER_MS});
    querier->due_ns = now_ns + gap_ns;
    querier->gap_ns = 2 * gap_ns;
}

static bool forward(struct sf_igmp_port *port, const struct sf_igmp_group *group)
{
    struct sf_address sources[SF_IGMP_MOST_SOURCES];
    struct sf_source_filter filter = {.excludes = group->expires_ns != 0, .sources = sources};
    for (unsigned i = 0; i < group->source_count; i++)
        if ((group->sources[i].expires_ns == 0) == filter.excludes)
            sources[filter.count++] = group->sources[i].address;
    if (port->actions->forward(port, &group->address, filter))
        return true;
    sf_igmp_refuse(port, SF_IGMP_REFUSED_NO_ROOM);
    return false;
}

/* Does all that follows from a change to a group, or from the time. It may delete the group. */
static void settle(struct sf_igmp_querier *querier, struct sf_igmp_group *group,
                   const struct sf_igmp_rules *rules)
{
    struct sf_igmp_port *port = querier->port;
    sf_igmp_group_ask(group, rules, send_specific_query, querier);
    uint64_t due_ns = sf_igmp_group_expire(group, rules->now_ns);
    group->has_changed = group->has_changed && !forward(port, group);
    if (group->has_changed)
        due_ns = RTE_MIN(due_ns, rules->now_ns + RETRY_NS);

    port->memberships -= group->charged;
    if (!group->has_changed && !sf_igmp_group_is_wanted(group)) {
        sf_igmp_groups_delete(&querier->groups, group);
        return;
    }
    group->charged = RTE_MAX(group->source_count, 1U);
    port->memberships += group->charged;
    sf_igmp_groups_schedule(&querier->groups, group, due_ns);
}

void sf_igmp_querier_start(struct sf_igmp_querier *querier)
{
    querier->is_running = true;
    querier->due_ns = 0;
    querier->gap_ns = FIRST_GAP_NS;
    querier->winner = (struct sf_address){};
    querier->winners_query = (struct sf_igmp_query){};
}

void sf_igmp_querier_stop(struct sf_igmp_querier *querier)
{
    querier->is_running = false;
    querier->is_flushing = querier->groups.count > 0;
}

/* The lowest address wins: RFC 3376, 6.6.2. A switch that asks from 0.0.0.0 does not stand for
 * election (RFC 4541, 2.1.1), and a port that has no address loses it. */
static bool wins(const struct sf_igmp_querier *querier, const struct sf_address *rival)
{
    struct sf_address own = querier->port->actions->address(querier->port, querier->family);
    return sf_address_is_unicast(rival) &&
           (!sf_address_is_unicast(&own) || memcmp(rival, &own, sizeof(own)) < 0);
}

void sf_igmp_querier_take_query(struct sf_igmp_querier *querier, const struct sf_address *sender,
                                const struct sf_igmp_query *query, uint64_t now_ns)
{
    if (wins(querier, sender)) {
        querier->winner = *sender;
        if (sf_igmp_is_general(query)) {
            querier->winners_query = *query;
            querier->winners_query.sources = (struct sf_igmp_sources){};
        }
        struct times times = times_of(querier); /* RFC 3376, 8.5 */
        querier->due_ns = now_ns + times.robustness * times.interval_ns + times.response_ns / 2;
    }

    struct sf_igmp_group *group = sf_igmp_groups_find(&querier->groups, &query->group);
    if (!group || query->suppresses || sf_igmp_group_version(group, now_ns) == 1)
        return;
    uint64_t response_ns =
        RTE_MAX(query->max_response_ms * NS_PER_MS, SF_IGMP_LAST_MEMBER_INTERVAL_NS);
    sf_igmp_group_take_query(group, query->sources,
                             now_ns + times_of(querier).robustness * response_ns);
    struct sf_igmp_rules rules = rules_of(querier, now_ns);
    settle(querier, group, &rules);
}

/* 232.0.0.0/8 and ff3x::/32: RFC 4607, 1. */
static bool is_source_specific(const struct sf_address *group)
{
    const uint8_t *bytes = group->bytes;
    return group->family == SF_IPV4 ? bytes[0] == 232
                                    : bytes[1] >> 4 == 3 && bytes[2] == 0 && bytes[3] == 0;
}

void sf_igmp_querier_take_record(struct sf_igmp_querier *querier, const struct sf_address *sender,
                                 const struct sf_igmp_record *record, uint64_t now_ns)
{
    struct sf_igmp_port *port = querier->port;
    if (record->type < SF_IGMP_IS_INCLUDE || record->type > SF_IGMP_BLOCK ||
        !sf_group_is_routable(&record->group))
        return;
    bool excludes = sf_igmp_record_excludes(record);
    if (is_source_specific(&record->group) && (excludes || record->version < SF_IGMP_LATEST)) {
        if (excludes) /* RFC 4604, 3 */
            sf_igmp_refuse(port, SF_IGMP_REFUSED_NO_SOURCE);
        return;
    }

    bool joins = excludes || (record->sources.count > 0 && record->type != SF_IGMP_BLOCK);
    unsigned room = port->limit - RTE_MIN(port->memberships, port->limit);
    struct sf_igmp_group *group = sf_igmp_groups_find(&querier->groups, &record->group);
    if (!group && joins && room > 0)
        group = sf_igmp_groups_add(&querier->groups, &record->group);
    if (!group) {
        if (joins)
            sf_igmp_refuse(port, room > 0 ? SF_IGMP_REFUSED_NO_ROOM : SF_IGMP_REFUSED_LIMIT);
        return;
    }

    if (joins)
        group->reporter = *sender;
    struct sf_igmp_rules rules = rules_of(querier, now_ns);
    unsigned most_sources = RTE_MIN(group->charged + room, (unsigned)SF_IGMP_MOST_SOURCES);
    if (!sf_igmp_group_take_record(group, *record, &rules, most_sources))
        sf_igmp_refuse(port, SF_IGMP_REFUSED_LIMIT);
    settle(querier, group, &rules);
}

uint64_t sf_igmp_querier_due_ns(const struct sf_igmp_querier *querier)
{
    if (querier->is_flushing)
        return 0;
    return querier->is_running ? RTE_MIN(querier->due_ns, sf_igmp_groups_due_ns(&querier->groups))
                               : UINT64_MAX;
}

/* From the end, where deleting moves nothing. */
static void flush_one(struct sf_igmp_querier *querier, const struct sf_igmp_rules *rules)
{
    struct sf_igmp_group *group = querier->groups.by_address[querier->groups.count - 1];
    group->expires_ns = group->query_ns = group->source_count = 0;
    group->has_changed = true;
    settle(querier, group, rules);
    querier->is_flushing = querier->groups.count > 0;
}

void sf_igmp_querier_step(struct sf_igmp_querier *querier, uint64_t now_ns)
{
    if (now_ns < sf_igmp_querier_due_ns(querier))
        return;
    struct sf_igmp_rules rules = rules_of(querier, now_ns);
    if (querier->is_flushing) {
        flush_one(querier, &rules);
    } else if (now_ns < querier->due_ns) {
        settle(querier, querier->groups.heap[0].group, &rules);
    } else {
        if (has_lost(querier))
            sf_igmp_querier_start(querier);
        send_general_query(querier, now_ns);
    }
}
