/* What a packet from a neighbour tells of it. */
#ifndef SF_CONTROL_SLOWPATH_SIGHTING_H
#define SF_CONTROL_SLOWPATH_SIGHTING_H

#include "tables/prefix.h"

struct sf_sighting {
    struct sf_address address;
    const uint8_t *mac; /* in the packet; NULL if it did not say */
    bool asks_for_us;   /* so we will soon need it, even if we have no entry yet */
    bool answers_us;    /* so the link works both ways */
    bool overrides;     /* a MAC address that we have already */
};

#endif
