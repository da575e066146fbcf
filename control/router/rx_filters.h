/* Telling each device the VLANs and multicast groups that its ports need to hear. */
#ifndef SF_CONTROL_ROUTER_RX_FILTERS_H
#define SF_CONTROL_ROUTER_RX_FILTERS_H

#include "control/router/ports.h"

struct sf_rx_filters {
    struct sf_listener listener;
    uint32_t stale; /* a bit for each device's slot */
};

void sf_rx_filters_init(struct sf_rx_filters *rx_filters, struct sf_events *events);

/* For a port that has a lower device. Cost: if anything changed, a look at every port's addresses.
 */
void sf_rx_filters_refresh(struct sf_rx_filters *rx_filters, const struct sf_interface *link);

#endif
