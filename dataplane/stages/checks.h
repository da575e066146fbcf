/* A column of packets going through the checks. The first rule that a packet breaks gives its
 * reason, and later rules skip it. */
#ifndef SF_DATAPLANE_STAGES_CHECKS_H
#define SF_DATAPLANE_STAGES_CHECKS_H

#include "dataplane/metadata.h"
#include "dataplane/stages/fields.h"

static_assert(SF_BURST_SIZE % SF_LANES == 0, "a burst is whole columns");
static_assert(sizeof(struct sf_outcome) == 4 && offsetof(struct sf_outcome, reason) == 0,
              "a column of reasons is stored as outcomes with no egress port");

struct sf_checks {
    sf_column reasons;
    sf_column readable; /* bytes after the link header */
    sf_column length;   /* likewise, on the wire */
    sf_column type;     /* in network byte order */
    sf_column ip[7];    /* the first words of the IP header, for SF_FIELD */
    void *const *headers;
    sf_lanes open;     /* the packets that no rule has rejected */
    sf_lanes deferred; /* open packets that may reach the router, but not be forwarded */
};

static inline struct sf_checks sf_begin_checks(const struct sf_burst *burst,
                                               const struct sf_metadata *meta, size_t start)
{
    void *const *headers = meta->headers + start;
    /* The word before the IP header ends with the type, whether or not the frame has a tag. */
    struct sf_columns head = sf_read_columns(headers, -4), rest = sf_read_columns(headers, 12);
    return (struct sf_checks){
        .type = head.words[0] >> 16,
        .ip = {head.words[1], head.words[2], head.words[3], rest.words[0], rest.words[1],
               rest.words[2], rest.words[3]},
        .headers = headers,
        .open = sf_first_lanes(burst->count - start),
    };
}

/* Whether any open lane is among `lanes`. The rules for rare packets are skipped by this test. */
static inline bool sf_checks_have(const struct sf_checks *checks, sf_lanes lanes)
{
    return sf_any(checks->open & lanes);
}

/* The packets are not looked up. Their reason says whether they are dropped or punted. */
static inline void sf_reject(struct sf_checks *checks, sf_lanes lanes, enum sf_reason reason)
{
    if (unlikely(sf_checks_have(checks, lanes))) {
        checks->reasons = sf_choose(checks->open & lanes, sf_all(reason), checks->reasons);
        checks->open &= ~lanes;
    }
}

/* The packets are looked up, and sf_exception chooses between this reason and their route's. */
static inline void sf_defer(struct sf_checks *checks, sf_lanes lanes, enum sf_reason reason)
{
    if (unlikely(sf_checks_have(checks, lanes))) {
        lanes &= checks->open & ~checks->deferred;
        checks->reasons = sf_choose(lanes, sf_all(reason), checks->reasons);
        checks->deferred |= lanes;
    }
}

#endif
