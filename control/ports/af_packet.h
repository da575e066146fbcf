/* Keeping DPDK's af_packet driver from damaging packets. */
#ifndef SF_AF_PACKET_H
#define SF_AF_PACKET_H

#include <stddef.h>

#include "control/ports/probe.h"

/* The driver copies whole frames of its ring into mbufs unchecked, so the two sizes must agree.
 * Adds arguments to the device string, or takes the frame size from them. */
bool sf_af_packet_fit_ring(char *device, size_t size, struct sf_probed *probed,
                           struct sf_error *error);

#endif
