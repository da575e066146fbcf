/* One of the two routers that are compared, and how a question is put to it.
 *
 * Threads: the router's. */
#ifndef SF_CONTROL_WHATIF_SIDE_H
#define SF_CONTROL_WHATIF_SIDE_H

#include "control/router/inquiry.h"
#include "control/whatif/fate.h"

enum {
    SF_BEFORE,
    SF_AFTER,
    SF_SIDES,
};

#define SF_NO_INGRESS SF_MAX_PORTS
#define SF_REMEMBERED_FATES 16384

enum sf_subject : uint8_t {
    SF_A_PACKET,
    SF_A_RANGE,  /* of addresses that no prefix divides, with all their flows */
    SF_A_STREAM, /* of an mroute */
};

/* What becomes of this packet? For a range or a stream it is made up, and stands for them. */
struct sf_question {
    enum sf_subject subject;
    struct sf_address destination; /* of a range, its first address */
    union {
        struct sf_address last; /* of a range */
        struct sf_address source;
    };
    bool has_any_source; /* it stands for a (*,G) */

    /* A port that the user named can fail. Any other is only a way into the VRF, and a multicast
     * packet takes the iif of its stream instead. */
    bool has_named_ingress;
    uint16_t ingress[SF_SIDES]; /* or SF_NO_INGRESS */
    uint16_t vrf[SF_SIDES];

    uint32_t captured, length;
    uint8_t head[SF_REPLAY_HEAD_SIZE];
};

struct sf_answer {
    const struct sf_fate *fate;
    uint64_t links; /* sf_link_bit of each port whose failure could change the fate, and others */
};

static inline uint64_t sf_link_bit(unsigned port)
{
    return UINT64_C(1) << port % 64;
}

/* Starts as zeros, but for the first four. No route may change once it has been asked. */
struct sf_side {
    struct sf_router *router;
    unsigned which;
    struct sf_fates *fates;
    bool repair_checksums;

    struct sf_inquiry inquiry;
    struct sf_path copies[SF_MAX_PORTS];
    struct sf_remembered_fate {
        const struct sf_next_hop *route;
        uint64_t paths;
        const struct sf_fate *fate;
    } remembered[SF_REMEMBERED_FATES];
};

/* From 1 to SF_BURST_SIZE questions. False without memory. Cost: about twice that of forwarding. */
bool sf_side_answer(struct sf_side *side, const struct sf_question *const *questions,
                    unsigned count, struct sf_answer *answers);

#endif
