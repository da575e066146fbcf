/* A column of packets going through the checks. The first rule that a packet breaks names its
 * fate, and later rules pass it over. */
#ifndef SF_DATAPLANE_STAGES_CHECKS_H
#define SF_DATAPLANE_STAGES_CHECKS_H

#include "dataplane/stages/findings.h"

struct sf_checks {
    sf_column fates;
    sf_column readable; /* bytes after the link header */
    sf_column length;   /* likewise, on the wire */
    sf_column type;     /* in network byte order */
    sf_column words[7]; /* the start of the IP header */
    void *const *headers;
    sf_lanes open;      /* those that have broken no rule */
    sf_lanes held_back; /* of those, the ones that are routed only to learn their fate */
};

static inline sf_column sf_fate_column(struct sf_fate fate)
{
    return sf_all(fate.verdict | fate.errand << 8 | (uint32_t)fate.egress << 16);
}

/* Whether any open lane is among these. A rare kind of packet hides its rules behind this. */
static inline bool sf_checks_have(const struct sf_checks *checks, sf_lanes lanes)
{
    return sf_any(checks->open & lanes);
}

static inline void sf_refuse(struct sf_checks *checks, sf_lanes lanes, struct sf_fate fate)
{
    if (unlikely(sf_checks_have(checks, lanes))) {
        checks->fates = sf_choose(checks->open & lanes, sf_fate_column(fate), checks->fates);
        checks->open &= ~lanes;
    }
}

static inline void sf_hold_back(struct sf_checks *checks, sf_lanes lanes, struct sf_fate fate)
{
    if (unlikely(sf_checks_have(checks, lanes))) {
        lanes &= checks->open & ~checks->held_back;
        checks->fates = sf_choose(lanes, sf_fate_column(fate), checks->fates);
        checks->held_back |= lanes;
    }
}

#endif
