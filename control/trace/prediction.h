/* The sample that a packet would leave if it arrived now, from the pipeline itself.
 *
 * Threads: the control thread. Cost: that of forwarding one packet. Nothing changes. */
#ifndef SF_CONTROL_TRACE_PREDICTION_H
#define SF_CONTROL_TRACE_PREDICTION_H

#include "control/router/inquiry.h"
#include "dataplane/sample.h"

union sf_prediction {
    struct sf_sample sample;
    uint8_t room[sizeof(struct sf_sample) + SF_MADE_UP_FRAME_SIZE];
};

void sf_predict(const struct sf_router *router, const struct sf_interface *ingress,
                const struct sf_flow *flow, union sf_prediction *prediction);

/* For a question that leaves them out. */

/* The port of the VRF that leads back to `source`, or else its first; NULL if it has none. */
const struct sf_interface *sf_likely_ingress(const struct sf_router *router,
                                             const struct sf_vrf *vrf,
                                             const struct sf_address *source);

/* A host in the port's first network of that family, or else a documentation address. */
struct sf_address sf_likely_source(const struct sf_interface *ingress, enum sf_family family);

#endif
