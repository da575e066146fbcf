/* What a sender's capture lacks because its NIC was to fill it in. */
#ifndef SF_CONTROL_INPUT_OFFLOAD_H
#define SF_CONTROL_INPUT_OFFLOAD_H

#include "control/input/frame.h"

/* If the Ethernet frame holds IPv4 with a total length of 0, gives it the length that the frame
 * implies and, as the NIC would, a new checksum. The result is in `buffer`, which holds
 * SF_MAX_FRAME bytes and may be where the frame is. */
void sf_restore_offloaded_length(struct sf_frame *frame, uint8_t *buffer);

#endif
