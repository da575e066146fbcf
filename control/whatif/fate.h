/* What becomes of a packet, in terms that hold for any router: ports go by their names. Equal fates
 * are one object, so they compare as pointers.
 *
 * Threads: one at a time. Cost: logarithmic in the fates, after sorting the paths. */
#ifndef SF_CONTROL_WHATIF_FATE_H
#define SF_CONTROL_WHATIF_FATE_H

#include "control/route_files/route.h"
#include "dataplane/outcome.h"

/* No stage has this reason, since such a packet never reaches the pipeline. */
#define SF_INGRESS_DOWN SF_REASON_COUNT

struct sf_fate {
    unsigned reason; /* SF_REASON_FORWARD for all that leave, and only those have paths */
    /* Of a multicast packet, where it comes in; every path then gets a copy. Otherwise empty. */
    char iif[SF_PORT_NAME_SIZE];
    unsigned path_count;
    const struct sf_path *paths; /* by port and gateway, with weights in their lowest terms */
    const struct sf_fate *ports; /* the same without gateways and weights */
};

/* Starts as zeros. */
struct sf_fates {
    void *tree; /* for tsearch */
};

/* These three return NULL without memory. `paths` is overwritten. */
const struct sf_fate *sf_fate_dropped(struct sf_fates *fates, unsigned reason);
const struct sf_fate *sf_fate_sent(struct sf_fates *fates, struct sf_path *paths, unsigned count);
const struct sf_fate *sf_fate_copied(struct sf_fates *fates, const char *iif, struct sf_path *paths,
                                     unsigned count);

void sf_fates_clear(struct sf_fates *fates);

/* An order that is the same in every run. */
int sf_fate_compare(const struct sf_fate *a, const struct sf_fate *b);

const char *sf_fate_reason_name(unsigned reason);

/* The worst first. */
enum sf_shift {
    SF_LOST,
    SF_MOVED,
    SF_GAINED,
    SF_UNCHANGED,
};

enum sf_shift sf_shift_between(const struct sf_fate *before, const struct sf_fate *after);
const char *sf_shift_name(enum sf_shift shift);

#endif
