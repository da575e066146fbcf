/* A rate limit that refuses the heaviest users first.
 *
 * A token bucket that many share serves whoever asks most often, which is the flood. Here a packet
 * is weighed by four recent loads: those of its sender, its target, its port, and everybody. It
 * passes if their weighted mean is within the allowance. A flood raises its own mean to the limit,
 * and stops there. A packet that differs from it in sender, target or port has a lower mean, so it
 * passes until it has had a like share. That holds however many floods there are. The port counts
 * twice as much as the sender or the target, since a flood cannot make it up.
 *
 * Senders and targets share meters by hash. A collision raises one term of the mean, so it lessens
 * a share and does not take it away. */
#ifndef SF_DATAPLANE_POLICER_H
#define SF_DATAPLANE_POLICER_H

#include "dataplane/adjacency.h"

#define SF_HASHED_METERS 1024

struct sf_policer_profile {
    uint32_t per_second; /* what one sender gets when it is alone */
    uint32_t burst;
    uint32_t overall_per_second; /* what any number of them approach together */
};

/* Who asks, for what, and on which port. The first two are hashes. */
struct sf_policer_key {
    uint32_t sender, target;
    uint16_t port;
};

/* The packets that have passed, each fading over the time in which a burst is earned. */
struct sf_meter {
    float load;
    uint32_t at_us;
};

/* It starts zeroed. */
struct sf_policer {
    struct sf_meter overall;
    struct sf_meter ports[SF_MAX_PORTS];
    struct sf_meter senders[SF_HASHED_METERS], targets[SF_HASHED_METERS];
};

/* Charges for one packet if it may pass. `scale`, up to 1, shrinks the allowance.
 * Threads: one. Cost: four meters. */
bool sf_policer_admits(struct sf_policer *policer, const struct sf_policer_profile *profile,
                       float scale, struct sf_policer_key key, uint64_t now_ns);

#endif
