/* IGMP and MLD on the wire: RFC 9776 (IGMPv3), 2236 and 1112; RFC 9777 (MLDv2) and 2710.
 *
 * MLD is IGMP with longer addresses, so all of this folder serves both, and numbers versions as
 * IGMP does: MLDv1 is 2, and MLDv2 is 3. Threads: any. */
#ifndef SF_CONTROL_IGMP_MESSAGE_H
#define SF_CONTROL_IGMP_MESSAGE_H

#include "dataplane/datagram.h"

#define SF_IGMP_LATEST 3
#define SF_IGMP_LONGEST_QUERY_HEADER 28

/* Addresses that lie end to end in a message. */
struct sf_igmp_sources {
    unsigned count;
    const uint8_t *bytes;
};

struct sf_igmp_query {
    unsigned version;
    struct sf_address group; /* unspecified, if it asks for all */
    unsigned max_response_ms;
    bool suppresses;                 /* the S flag: routers leave their timers as they are */
    unsigned robustness, interval_s; /* 0 if it does not say */
    struct sf_igmp_sources sources;
};

/* RFC 3376, 4.2.12. */
enum sf_igmp_record_type {
    SF_IGMP_IS_INCLUDE = 1,
    SF_IGMP_IS_EXCLUDE,
    SF_IGMP_TO_INCLUDE,
    SF_IGMP_TO_EXCLUDE,
    SF_IGMP_ALLOW,
    SF_IGMP_BLOCK,
};

/* An older version's report is IS_EXCLUDE with no source, and its leave is TO_INCLUDE with none. */
struct sf_igmp_record {
    unsigned version;
    unsigned type; /* which may be none of the above */
    struct sf_address group;
    struct sf_igmp_sources sources;
};

/* It points into the datagram's body. */
struct sf_igmp_message {
    struct sf_address sender;
    struct sf_igmp_query query;
    struct sf_igmp_record record; /* of a report, the next one */
    unsigned records_left;        /* with that one */
    const uint8_t *rest;
};

enum sf_igmp_kind {
    SF_IGMP_INVALID,
    SF_IGMP_OTHER, /* not about memberships, as mtrace is not */
    SF_IGMP_QUERY,
    SF_IGMP_REPORT, /* with at least one record */
};

/* Checks the whole message. Cost: linear in its size. */
enum sf_igmp_kind sf_igmp_read(const struct sf_datagram *datagram, struct sf_igmp_message *message);

/* Moves `record` on. False after the last. */
bool sf_igmp_next_record(struct sf_igmp_message *message);

/* Writes the query with a checksum of zero, and returns its size. Times are rounded down to what
 * the version can say, but the interval up, so that other routers wait long enough. */
unsigned sf_igmp_write_query(const struct sf_igmp_query *query, uint8_t *bytes);

static inline size_t sf_igmp_address_size(unsigned family)
{
    return sf_family_bits(family) / 8;
}

static inline struct sf_address sf_igmp_source_at(struct sf_igmp_sources sources, unsigned family,
                                                  unsigned place)
{
    return sf_address_from(family, sources.bytes + place * sf_igmp_address_size(family));
}

static inline bool sf_igmp_is_general(const struct sf_igmp_query *query)
{
    return sf_address_equal(&query->group, &(struct sf_address){.family = query->group.family});
}

#endif
