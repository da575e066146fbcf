/* A packet of a capture. */
#ifndef SF_CONTROL_INPUT_FRAME_H
#define SF_CONTROL_INPUT_FRAME_H

#include <stdint.h>

#define SF_MAX_FRAME 262144 /* captured bytes: libpcap's own limit */

struct sf_frame {
    const uint8_t *data; /* valid until the next read */
    uint32_t captured;   /* bytes at `data` */
    uint32_t length;     /* on the wire; never less than `captured` */
    uint64_t time_ns;    /* since 1970 */
};

#endif
