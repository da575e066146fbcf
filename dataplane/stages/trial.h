/* A column of packets going through the checks. The first rule that a packet breaks names its
 * fate, and later rules pass it over. */
#ifndef SF_TRIAL_H
#define SF_TRIAL_H

#include "dataplane/stages/findings.h"

struct sf_trial {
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
static inline bool sf_trial_has(const struct sf_trial *trial, sf_lanes lanes)
{
    return sf_any(trial->open & lanes);
}

static inline void sf_refuse(struct sf_trial *trial, sf_lanes lanes, struct sf_fate fate)
{
    if (unlikely(sf_trial_has(trial, lanes))) {
        trial->fates = sf_choose(trial->open & lanes, sf_fate_column(fate), trial->fates);
        trial->open &= ~lanes;
    }
}

static inline void sf_hold_back(struct sf_trial *trial, sf_lanes lanes, struct sf_fate fate)
{
    if (unlikely(sf_trial_has(trial, lanes))) {
        lanes &= trial->open & ~trial->held_back;
        trial->fates = sf_choose(lanes, sf_fate_column(fate), trial->fates);
        trial->held_back |= lanes;
    }
}

#endif
