/* What one link wants of one group: the router's state of RFC 3376, 6.2 to 6.6, and 7.3.2.
 *
 * The timers hold all of it. A group whose own timer runs is in EXCLUDE mode, and then a source
 * whose timer does not run is blocked. Otherwise it is in INCLUDE mode, and has only sources whose
 * timers run.
 *
 * Threads: the control thread. Cost: linear in the sources, of the group and of the message. */
#ifndef SF_CONTROL_IGMP_GROUP_H
#define SF_CONTROL_IGMP_GROUP_H

#include "control/igmp/message.h"
#include "dataplane/clock.h"

#define SF_IGMP_MOST_SOURCES 256 /* of one group on one link, which bounds the work of a step */
#define SF_IGMP_LAST_MEMBER_INTERVAL_NS SF_NS_PER_SECOND /* RFC 3376, 8.8 */

struct sf_igmp_source {
    struct sf_address address;
    uint8_t queries_left;
    bool is_listed;      /* by the record at hand */
    uint64_t expires_ns; /* 0 if it is blocked */
};

/* Zeros but for its address, it is a group that nobody wants. */
struct sf_igmp_group {
    struct sf_address address;
    struct sf_address reporter; /* the last host that joined or confirmed it */
    uint8_t queries_left;
    bool has_changed;    /* in what is to be forwarded; its owner clears this */
    uint64_t expires_ns; /* 0 in INCLUDE mode */
    uint64_t older_host_until_ns[SF_IGMP_LATEST - 1]; /* by version, from 1 */
    uint64_t query_ns;                                /* of the next specific query, or 0 */
    unsigned source_count, source_capacity;
    struct sf_igmp_source *sources; /* by address */

    unsigned charged; /* the memberships that its owner has counted for it */
    unsigned place;   /* in the heap of groups.h */
};

/* What the link's querier goes by at this moment. */
struct sf_igmp_rules {
    uint64_t now_ns;         /* above 0 */
    uint64_t membership_ns;  /* the Group Membership Interval */
    uint64_t last_member_ns; /* the Last Member Query Time, which fast leave makes 0 */
    unsigned queries;        /* the Last Member Query Count; 0 if another router asks */
    unsigned version;        /* the highest in use */
};

/* Takes a record of a known type. False if it had to leave sources out, to stay within
 * `most_sources` or for want of memory. */
bool sf_igmp_group_take_record(struct sf_igmp_group *group, struct sf_igmp_record record,
                               const struct sf_igmp_rules *rules, unsigned most_sources);

/* Another router has asked about these sources, or with none about the group. */
void sf_igmp_group_take_query(struct sf_igmp_group *group, struct sf_igmp_sources sources,
                              uint64_t expires_ns);

/* Gives `send` the specific queries that are due. Of each it fills in only the group, the sources
 * and `suppresses`. */
void sf_igmp_group_ask(struct sf_igmp_group *group, const struct sf_igmp_rules *rules,
                       void (*send)(void *context, struct sf_igmp_query query), void *context);

/* Acts on the timers that have run out. Returns when it next has to, or to ask; or UINT64_MAX. */
uint64_t sf_igmp_group_expire(struct sf_igmp_group *group, uint64_t now_ns);

/* The version of its oldest host. */
unsigned sf_igmp_group_version(const struct sf_igmp_group *group, uint64_t now_ns);

static inline bool sf_igmp_group_is_wanted(const struct sf_igmp_group *group)
{
    return group->expires_ns || group->source_count;
}

static inline bool sf_igmp_record_excludes(const struct sf_igmp_record *record)
{
    return record->type == SF_IGMP_IS_EXCLUDE || record->type == SF_IGMP_TO_EXCLUDE;
}

#endif
