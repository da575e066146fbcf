/* The kinds of video stream that a generated trace can carry, each in RTP. */
#ifndef SF_CONTROL_GEN_VIDEO_H
#define SF_CONTROL_GEN_VIDEO_H

#include <stdint.h>

/* 1080p60 in SMPTE ST 2110-20: 4,320 packets a frame. */
#define SF_UNCOMPRESSED_PACKETS_A_SECOND (4320 * 60)

struct sf_video {
    const char *name;
    uint32_t size; /* of a UDP payload */
    uint32_t kept; /* of those bytes, in the file; the rest are zeros */
    uint64_t period_ns, packets_a_period;
    /* Writes the bytes that are kept of one stream's packet. */
    void (*put)(uint8_t *payload, uint32_t stream, uint64_t sequence);
};

/* "compressed" or "uncompressed"; otherwise NULL. */
const struct sf_video *sf_video_named(const char *name);

#endif
