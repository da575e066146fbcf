#include "control/gen/video.h"

#include <string.h>

#include "control/base/big_endian.h"

enum {
    RTP_HEADER = 12,
    RTP_VERSION_2 = 0x80,
    RTP_MARKER = 0x80,
    RTP_TICKS_A_SECOND = 90000,

    TS_TYPE = 33,
    TS_PACKET = 188,
    TS_PACKETS_A_DATAGRAM = 7,
    TS_BYTES = TS_PACKETS_A_DATAGRAM * TS_PACKET,
    TS_INTERVAL_NS = TS_BYTES * 1000, /* 8 Mbit/s */
    TS_SYNC = 0x47,
    TS_VIDEO_PID = 0x100,
    TS_HAS_PAYLOAD = 0x10,

    /* 4:2:2 in ten bits takes five bytes for two pixels. */
    RAW_TYPE = 96,
    RAW_HEADER = 8,
    RAW_BYTES = 1200,
    RAW_PIXELS = RAW_BYTES / 5 * 2,
    RAW_PACKETS_A_ROW = 1920 / RAW_PIXELS,
    RAW_PACKETS_A_FRAME = 1080 * RAW_PACKETS_A_ROW,
    RAW_FRAMES_A_SECOND = SF_UNCOMPRESSED_PACKETS_A_SECOND / RAW_PACKETS_A_FRAME,
};

static void put_rtp(uint8_t *rtp, uint8_t type, uint32_t stream, uint64_t sequence, uint64_t ticks)
{
    rtp[0] = RTP_VERSION_2;
    rtp[1] = type;
    sf_put16(rtp + 2, (uint32_t)sequence);
    sf_put32(rtp + 4, (uint32_t)ticks);
    sf_put32(rtp + 8, stream + 1);
}

/* MPEG-TS (RFC 2250), with stuffing in place of pictures. */
static void put_compressed(uint8_t *rtp, uint32_t stream, uint64_t sequence)
{
    uint64_t microseconds = sequence * TS_INTERVAL_NS / 1000;
    put_rtp(rtp, TS_TYPE, stream, sequence, microseconds * RTP_TICKS_A_SECOND / 1000000);
    memset(rtp + RTP_HEADER, 0xff, TS_BYTES);
    for (size_t i = 0; i < TS_PACKETS_A_DATAGRAM; i++) {
        uint8_t *packet = rtp + RTP_HEADER + i * TS_PACKET;
        packet[0] = TS_SYNC;
        sf_put16(packet + 1, TS_VIDEO_PID);
        packet[3] = TS_HAS_PAYLOAD | (sequence * TS_PACKETS_A_DATAGRAM + i) % 16;
    }
}

/* ST 2110-20 takes its header from RFC 4175, 4.2. A packet holds a quarter of one row. */
static void put_uncompressed(uint8_t *rtp, uint32_t stream, uint64_t sequence)
{
    uint64_t frame = sequence / RAW_PACKETS_A_FRAME;
    uint32_t place = sequence % RAW_PACKETS_A_FRAME;
    put_rtp(rtp, RAW_TYPE | (place == RAW_PACKETS_A_FRAME - 1 ? RTP_MARKER : 0), stream, sequence,
            frame * RTP_TICKS_A_SECOND / RAW_FRAMES_A_SECOND);
    uint8_t *header = rtp + RTP_HEADER;
    sf_put16(header, (uint32_t)(sequence >> 16));
    sf_put16(header + 2, RAW_BYTES);
    sf_put16(header + 4, place / RAW_PACKETS_A_ROW);
    sf_put16(header + 6, place % RAW_PACKETS_A_ROW * RAW_PIXELS);
}

const struct sf_video *sf_video_named(const char *name)
{
    static const struct sf_video kinds[] = {
        {"compressed", RTP_HEADER + TS_BYTES, RTP_HEADER + TS_BYTES, TS_INTERVAL_NS, 1,
         put_compressed},
        {"uncompressed", RTP_HEADER + RAW_HEADER + RAW_BYTES, RTP_HEADER + RAW_HEADER, 1000000000,
         SF_UNCOMPRESSED_PACKETS_A_SECOND, put_uncompressed},
    };
    for (size_t i = 0; i < sizeof(kinds) / sizeof(kinds[0]); i++)
        if (strcmp(name, kinds[i].name) == 0)
            return &kinds[i];
    return NULL;
}
