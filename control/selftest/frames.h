/* The test's frames: UDP to the discard port, between documentation addresses. Threads: any. */
#ifndef SF_CONTROL_SELFTEST_FRAMES_H
#define SF_CONTROL_SELFTEST_FRAMES_H

#include <rte_mbuf.h>

#include "dataplane/wire.h"
#include "tables/prefix.h"

#define SF_SHORTEST_TEST_FRAME 60 /* without its CRC */

/* What follows the UDP header. The rest of the frame depends on `number`. */
struct sf_test_mark {
    uint32_t batch; /* tells its frames from other traffic, and from late ones */
    uint32_t number;
    uint64_t cycles; /* when it was last received, if it is being timed */
} SF_WIRE;

struct sf_test_frame {
    uint8_t to[SF_MAC_SIZE], from[SF_MAC_SIZE];
    struct sf_address destination;
    unsigned size; /* with no tag; raised if the headers need more */
    uint8_t ttl;
    uint32_t batch, number;
    unsigned flow; /* chooses the source address and port, and the last byte */
};

/* Writes it untagged, and returns its size. */
unsigned sf_test_frame_write(const struct sf_test_frame *frame, uint8_t *bytes);

/* NULL unless the packet is an untagged frame of that batch. */
struct sf_test_mark *sf_test_mark_of(const struct rte_mbuf *packet, uint32_t batch);

#endif
