/* The packet inside a tunnel or a mirror session.
 *
 * Threads: any. Cost: a bounded number of headers, and at most one copy of the frame. */
#ifndef SF_CONTROL_INPUT_DECAP_H
#define SF_CONTROL_INPUT_DECAP_H

#include "control/input/frame.h"

enum sf_encapsulation {
    SF_NOT_ENCAPSULATED,
    SF_ERSPAN,
    SF_GRE,
    SF_VXLAN,
    SF_MPLS,
    SF_PPPOE,
    SF_ENCAPSULATION_COUNT,
};

/* As a sentence has it: "PPPoE". */
const char *sf_encapsulation_name(enum sf_encapsulation kind);

/* The outermost layer of an Ethernet frame that has IP inside such layers. */
enum sf_encapsulation sf_encapsulation_of(const struct sf_frame *frame);

/* Replaces an Ethernet frame by its innermost frame or IP packet, and returns the outermost layer
 * that was removed. A layer that is malformed or was not captured whole stays. The result may be
 * in `buffer`, which holds SF_MAX_FRAME bytes and may be where the frame is. */
enum sf_encapsulation sf_decapsulate(struct sf_frame *frame, uint8_t *buffer);

#endif
