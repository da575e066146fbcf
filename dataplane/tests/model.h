/* What a router does with one frame, written plainly and apart from the stages. */
#ifndef SF_DATAPLANE_TESTS_MODEL_H
#define SF_DATAPLANE_TESTS_MODEL_H

#include "dataplane/burst.h"

#define MODEL_ROOM 256

struct model_frame {
    uint8_t bytes[MODEL_ROOM];
    unsigned captured, length;
    bool stripped;
    uint16_t stripped_tag;
    uint16_t ingress; /* given in a replay, and otherwise found */
    unsigned exit;    /* the slot of the device that sends it */
};

/* Leaves a frame that is sent or punted as the wire or the control thread gets it. */
struct sf_outcome model_handle(const struct sf_forwarding *forwarding, const struct sf_burst *burst,
                               struct model_frame *frame);

#endif
