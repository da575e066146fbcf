/* Telling each device the VLANs and multicast groups that its ports need to hear. */
#ifndef SF_RECEPTION_H
#define SF_RECEPTION_H

#include "control/router/ports.h"

struct sf_reception {
    struct sf_listener listener;
    uint32_t stale; /* a bit for each device's slot */
};

void sf_reception_init(struct sf_reception *reception, struct sf_events *events);

/* For a port that has a carrier. Cost: if anything changed, a look at every port's addresses. */
void sf_reception_refresh(struct sf_reception *reception, const struct sf_interface *link);

#endif
