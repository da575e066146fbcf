/* The one packet pipeline, for live ports and for replay. */
#ifndef SF_DATAPLANE_PIPELINE_H
#define SF_DATAPLANE_PIPELINE_H

#include "dataplane/burst.h"

/* Checks, looks up and rewrites a burst, filling in each packet's ingress port and outcome. Packets
 * that are leaving are then whole frames, tag and all.
 *
 * Threads: any registered reader. Cost: bounded by a constant for each packet. */
void sf_pipeline_run(struct sf_forwarding *forwarding, struct sf_burst *burst);

#endif
