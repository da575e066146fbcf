/* Keeping DPDK's af_packet driver from damaging packets. */
#ifndef SF_CONTROL_DEVICES_AF_PACKET_H
#define SF_CONTROL_DEVICES_AF_PACKET_H

#include "control/devices/device_string.h"

/* The driver copies whole frames of its ring into mbufs unchecked, so the two sizes must agree.
 * Adds arguments to the device string, or takes the mbufs' room from them. */
bool sf_af_packet_fit_ring(struct sf_device_string *device, unsigned *frame_room,
                           struct sf_error *error);

#endif
