/* The stages in order, as built for each instruction set. pipeline.h says what they do. */
#ifndef SF_DATAPLANE_STAGES_STAGES_H
#define SF_DATAPLANE_STAGES_STAGES_H

#include "dataplane/burst.h"

void sf_stages_scalar(struct sf_forwarding *forwarding, struct sf_burst *burst);
void sf_stages_avx2(struct sf_forwarding *forwarding, struct sf_burst *burst);
void sf_stages_avx512(struct sf_forwarding *forwarding, struct sf_burst *burst);

#endif
