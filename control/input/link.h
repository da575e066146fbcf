/* Turns the link types that captures use into Ethernet. */
#ifndef SF_CONTROL_INPUT_LINK_H
#define SF_CONTROL_INPUT_LINK_H

#include "control/base/error.h"
#include "control/input/frame.h"

struct sf_link;

/* `type` is one of libpcap's DLT_ values. Fails if it is not supported. */
const struct sf_link *sf_link_find(int type, struct sf_error *error);

/* Replaces the frame's link header, using `buffer`, which holds SF_MAX_FRAME bytes. A frame that
 * ends inside its link header becomes one that ends inside the Ethernet header. */
void sf_link_to_ethernet(const struct sf_link *link, struct sf_frame *frame, uint8_t *buffer);

/* Takes a frame check sequence of `size` bytes off the end, as far as it was captured. */
void sf_link_strip_fcs(struct sf_frame *frame, uint32_t size);

#endif
