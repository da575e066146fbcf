#include "control/igmp/group.h"

#include <stdlib.h>

#include "control/router/addresses.h"

/* Where the source is, or would go. */
static unsigned place_of(const struct sf_igmp_group *group, const struct sf_address *address)
{
    unsigned low = 0, high = group->source_count;
    while (low < high) {
        unsigned middle = (low + high) / 2;
        if (memcmp(&group->sources[middle].address, address, sizeof(*address)) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct sf_igmp_source *find(const struct sf_igmp_group *group,
                                   const struct sf_address *address)
{
    unsigned place = place_of(group, address);
    return place < group->source_count && sf_address_equal(&group->sources[place].address, address)
               ? &group->sources[place]
               : NULL;
}

static bool add(struct sf_igmp_group *group, const struct sf_address *address, uint64_t expires_ns)
{
    if (group->source_count == group->source_capacity) {
        unsigned capacity = RTE_MAX(2 * group->source_capacity, 1U);
        void *sources = reallocarray(group->sources, capacity, sizeof(*group->sources));
        if (!sources)
            return false;
        group->sources = sources;
        group->source_capacity = capacity;
    }
    unsigned place = place_of(group, address);
    struct sf_igmp_source *source = &group->sources[place];
    memmove(source + 1, source, (group->source_count++ - place) * sizeof(*source));
    *source = (struct sf_igmp_source){*address, .is_listed = true, .expires_ns = expires_ns};
    group->has_changed = true;
    return true;
}

static void keep_only(struct sf_igmp_group *group, bool (*stays)(const struct sf_igmp_source *))
{
    unsigned kept = 0;
    for (unsigned i = 0; i < group->source_count; i++)
        if (stays(&group->sources[i]))
            group->sources[kept++] = group->sources[i];
    group->has_changed |= kept < group->source_count;
    group->source_count = kept;
}

static bool is_listed(const struct sf_igmp_source *source)
{
    return source->is_listed;
}

static bool is_requested(const struct sf_igmp_source *source)
{
    return source->expires_ns != 0;
}

static void set_timer(struct sf_igmp_group *group, uint64_t *timer, uint64_t expires_ns)
{
    group->has_changed |= !*timer != !expires_ns;
    *timer = expires_ns;
}

static void mark_listed(struct sf_igmp_group *group, struct sf_igmp_sources listed)
{
    for (unsigned i = 0; i < group->source_count; i++)
        group->sources[i].is_listed = false;
    for (unsigned i = 0; i < listed.count; i++) {
        struct sf_address address = sf_igmp_source_at(listed, group->address.family, i);
        struct sf_igmp_source *source = find(group, &address);
        if (source)
            source->is_listed = true;
    }
}

static bool add_missing(struct sf_igmp_group *group, struct sf_igmp_sources listed,
                        uint64_t expires_ns, unsigned most_sources)
{
    for (unsigned i = 0; i < listed.count; i++) {
        struct sf_address address = sf_igmp_source_at(listed, group->address.family, i);
        if (sf_address_is_unicast(&address) && !find(group, &address) &&
            (group->source_count >= most_sources || !add(group, &address, expires_ns)))
            return false;
    }
    return true;
}

/* RFC 3376, 6.6.3. A timer that is low already stays, so a host that repeats its leave does not
 * put off the end. */
static void doubt(struct sf_igmp_group *group, uint64_t *timer, uint8_t *queries_left,
                  const struct sf_igmp_rules *rules)
{
    uint64_t soon_ns = rules->now_ns + rules->last_member_ns;
    bool leaves_it_to_querier = rules->queries == 0 && rules->last_member_ns > 0;
    if (*timer <= soon_ns || leaves_it_to_querier)
        return;
    *timer = soon_ns;
    *queries_left = rules->queries;
    group->query_ns = rules->now_ns;
}

/* Older versions have no query about a source, so there a source can only time out. */
static void doubt_sources(struct sf_igmp_group *group, bool listed,
                          const struct sf_igmp_rules *rules)
{
    for (unsigned i = 0; i < group->source_count && rules->version == SF_IGMP_LATEST; i++) {
        struct sf_igmp_source *source = &group->sources[i];
        if (source->is_listed == listed)
            doubt(group, &source->expires_ns, &source->queries_left, rules);
    }
}

unsigned sf_igmp_group_version(const struct sf_igmp_group *group, uint64_t now_ns)
{
    unsigned version = 1;
    while (version < SF_IGMP_LATEST && group->older_host_until_ns[version - 1] <= now_ns)
        version++;
    return version;
}

/* RFC 3376, 7.3.2: an older host cannot object when a source is blocked, nor one of version 1 in
 * time when another leaves. */
static void allow_for_older_hosts(struct sf_igmp_group *group, struct sf_igmp_record *record,
                                  const struct sf_igmp_rules *rules)
{
    if (record->version < SF_IGMP_LATEST && sf_igmp_record_excludes(record))
        group->older_host_until_ns[record->version - 1] = rules->now_ns + rules->membership_ns;
    unsigned version = RTE_MIN(sf_igmp_group_version(group, rules->now_ns), rules->version);
    if (version < SF_IGMP_LATEST &&
        (sf_igmp_record_excludes(record) || record->type == SF_IGMP_BLOCK))
        record->sources.count = 0;
    if (version == 1 && record->type == SF_IGMP_TO_INCLUDE)
        record->type = SF_IGMP_ALLOW;
}

/* The twelve rows of RFC 3376, 6.4.1 and 6.4.2. A new source that takes the group's timer is
 * thereby blocked in INCLUDE mode, and requested in EXCLUDE mode, so the two modes share their
 * rows. */
bool sf_igmp_group_take_record(struct sf_igmp_group *group, struct sf_igmp_record record,
                               const struct sf_igmp_rules *rules, unsigned most_sources)
{
    allow_for_older_hosts(group, &record, rules);
    mark_listed(group, record.sources);
    uint64_t renewed_ns = rules->now_ns + rules->membership_ns;
    bool fits = true;

    if (record.type == SF_IGMP_BLOCK) {
        if (group->expires_ns)
            fits = add_missing(group, record.sources, group->expires_ns, most_sources);
        doubt_sources(group, true, rules);
    } else if (sf_igmp_record_excludes(&record)) {
        bool is_change = record.type == SF_IGMP_TO_EXCLUDE;
        keep_only(group, is_listed);
        fits = add_missing(group, record.sources,
                           is_change || !group->expires_ns ? group->expires_ns : renewed_ns,
                           most_sources);
        if (is_change)
            doubt_sources(group, true, rules);
        set_timer(group, &group->expires_ns, renewed_ns);
    } else {
        fits = add_missing(group, record.sources, renewed_ns, most_sources);
        for (unsigned i = 0; i < group->source_count; i++)
            if (group->sources[i].is_listed)
                set_timer(group, &group->sources[i].expires_ns, renewed_ns);
        if (record.type == SF_IGMP_TO_INCLUDE) {
            doubt_sources(group, false, rules);
            doubt(group, &group->expires_ns, &group->queries_left, rules);
        }
    }
    return fits;
}

/* RFC 3376, 6.6.1. */
void sf_igmp_group_take_query(struct sf_igmp_group *group, struct sf_igmp_sources sources,
                              uint64_t expires_ns)
{
    if (sources.count == 0)
        group->expires_ns = RTE_MIN(group->expires_ns, expires_ns);
    mark_listed(group, sources);
    for (unsigned i = 0; i < group->source_count; i++)
        if (group->sources[i].is_listed)
            group->sources[i].expires_ns = RTE_MIN(group->sources[i].expires_ns, expires_ns);
}

/* What a host has confirmed meanwhile is still asked about, with the S flag: RFC 3376, 6.6.3. */
void sf_igmp_group_ask(struct sf_igmp_group *group, const struct sf_igmp_rules *rules,
                       void (*send)(void *context, struct sf_igmp_query query), void *context)
{
    if (!group->query_ns || rules->now_ns < group->query_ns)
        return;
    uint64_t soon_ns = rules->now_ns + rules->last_member_ns;
    if (group->queries_left > 0) {
        group->queries_left--;
        send(context, (struct sf_igmp_query){.group = group->address,
                                             .suppresses = group->expires_ns > soon_ns});
    }
    bool asks_again = group->queries_left > 0;

    size_t width = sf_igmp_address_size(group->address.family);
    for (unsigned confirmed = 0; confirmed < 2; confirmed++) {
        uint8_t bytes[SF_IGMP_MOST_SOURCES * sizeof(group->address.bytes)];
        struct sf_igmp_query query = {
            .group = group->address, .suppresses = confirmed, .sources.bytes = bytes};
        for (unsigned i = 0; i < group->source_count; i++) {
            struct sf_igmp_source *source = &group->sources[i];
            if (source->queries_left > 0 && (source->expires_ns > soon_ns) == confirmed) {
                memcpy(bytes + query.sources.count++ * width, source->address.bytes, width);
                asks_again |= --source->queries_left > 0;
            }
        }
        if (query.sources.count > 0)
            send(context, query);
    }
    group->query_ns = asks_again ? rules->now_ns + SF_IGMP_LAST_MEMBER_INTERVAL_NS : 0;
}

static void run_timer(struct sf_igmp_group *group, uint64_t *timer, uint64_t now_ns,
                      uint64_t *next_ns)
{
    if (*timer <= now_ns)
        set_timer(group, timer, 0);
    else
        *next_ns = RTE_MIN(*next_ns, *timer);
}

/* RFC 3376, 6.3 and 6.5. */
uint64_t sf_igmp_group_expire(struct sf_igmp_group *group, uint64_t now_ns)
{
    uint64_t next_ns = group->query_ns ? group->query_ns : UINT64_MAX;
    run_timer(group, &group->expires_ns, now_ns, &next_ns);
    for (unsigned i = 0; i < group->source_count; i++)
        run_timer(group, &group->sources[i].expires_ns, now_ns, &next_ns);
    if (!group->expires_ns)
        keep_only(group, is_requested);
    return next_ns;
}
