#include <net/ethernet.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/gen/targets.h"
#include "control/input/capture.h"
#include "tables/random.h"

enum {
    IPV4_HEADER = 20,
    IPV6_HEADER = 40,
    UDP_HEADER = 8,
    RTP_HEADER = 12,
    TS_PACKET = 188,
    TS_PACKETS_A_DATAGRAM = 7,
    VIDEO_PAYLOAD = TS_PACKETS_A_DATAGRAM * TS_PACKET,
    HOP_LIMIT = 64,
    DISCARD_PORT = 9,
    RTP_PORT = 5004,
    FIRST_DYNAMIC_PORT = 49152,
};

#define START_NS UINT64_C(1704067200000000000) /* 2024-01-01 */
#define PLAIN_INTERVAL_NS 1000
#define VIDEO_BITS_A_SECOND 8000000
#define VIDEO_INTERVAL_NS (UINT64_C(1000000000) * 8 * VIDEO_PAYLOAD / VIDEO_BITS_A_SECOND)

struct datagram {
    struct sf_address destination;
    uint32_t sender; /* picks the source address and port */
    uint16_t port;
    uint32_t payload_size;
};

static void put16(uint8_t *out, uint32_t value)
{
    out[0] = (uint8_t)(value >> 8);
    out[1] = (uint8_t)value;
}

static void put32(uint8_t *out, uint32_t value)
{
    put16(out, value >> 16);
    put16(out + 2, value);
}

/* RFC 1071, carrying on from `sum`. */
static uint16_t checksum(const uint8_t *bytes, size_t size, uint64_t sum)
{
    for (size_t i = 0; i + 1 < size; i += 2)
        sum += (uint32_t)bytes[i] << 8 | bytes[i + 1];
    if (size % 2)
        sum += (uint32_t)bytes[size - 1] << 8;
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)~sum;
}

static uint32_t headers_size(unsigned family)
{
    return ETHER_HDR_LEN + (family == SF_IPV4 ? IPV4_HEADER : IPV6_HEADER) + UDP_HEADER;
}

static void put_ipv4(uint8_t *ip, const struct datagram *datagram)
{
    ip[0] = 0x45;
    put16(ip + 2, IPV4_HEADER + UDP_HEADER + datagram->payload_size);
    put16(ip + 6, 0x4000); /* don't fragment */
    ip[8] = HOP_LIMIT;
    ip[9] = IPPROTO_UDP;
    put32(ip + 12, 0xc6336401 + datagram->sender % 254); /* 198.51.100.0/24 */
    memcpy(ip + 16, datagram->destination.bytes, 4);
    put16(ip + 10, checksum(ip, IPV4_HEADER, 0));
}

static void put_ipv6(uint8_t *ip, const struct datagram *datagram)
{
    ip[0] = 0x60;
    put16(ip + 4, UDP_HEADER + datagram->payload_size);
    ip[6] = IPPROTO_UDP;
    ip[7] = HOP_LIMIT;
    put32(ip + 8, 0x20010db8); /* 2001:db8::/32 */
    put32(ip + 20, 1 + datagram->sender % 254);
    memcpy(ip + 24, datagram->destination.bytes, 16);
}

/* Puts the headers before a payload that is already in place, and returns the frame's size. */
static uint32_t put_headers(uint8_t *frame, const struct datagram *datagram)
{
    static const uint8_t macs[2 * ETHER_ADDR_LEN] = {2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2};
    unsigned family = datagram->destination.family;
    memset(frame, 0, headers_size(family));
    memcpy(frame, macs, sizeof(macs));
    put16(frame + sizeof(macs), family == SF_IPV4 ? ETHERTYPE_IP : ETHERTYPE_IPV6);
    (family == SF_IPV4 ? put_ipv4 : put_ipv6)(frame + ETHER_HDR_LEN, datagram);

    uint8_t *udp = frame + headers_size(family) - UDP_HEADER;
    uint32_t udp_size = UDP_HEADER + datagram->payload_size;
    put16(udp, FIRST_DYNAMIC_PORT + datagram->sender % (65536 - FIRST_DYNAMIC_PORT));
    put16(udp + 2, datagram->port);
    put16(udp + 4, udp_size);

    /* Either IP header ends with the two addresses that the pseudo-header needs. */
    unsigned addresses_size = 2 * sf_family_bits(family) / 8;
    uint16_t sum =
        checksum(udp - addresses_size, addresses_size + udp_size, IPPROTO_UDP + udp_size);
    put16(udp + 6, sum ? sum : 0xffff);
    return headers_size(family) + datagram->payload_size;
}

/* MPEG-TS in RTP (RFC 2250), with stuffing in place of pictures. */
static void put_video(uint8_t *rtp, uint32_t stream, uint64_t sequence)
{
    enum {
        RTP_VERSION_2 = 0x80,
        MP2T = 33,
        TS_SYNC = 0x47,
        VIDEO_PID = 0x100,
        TS_PAYLOAD = 0x10
    };
    rtp[0] = RTP_VERSION_2;
    rtp[1] = MP2T;
    put16(rtp + 2, (uint32_t)sequence);
    put32(rtp + 4, (uint32_t)(sequence * VIDEO_INTERVAL_NS * 9 / 100000)); /* 90 kHz */
    put32(rtp + 8, stream + 1);

    memset(rtp + RTP_HEADER, 0xff, VIDEO_PAYLOAD);
    for (size_t i = 0; i < TS_PACKETS_A_DATAGRAM; i++) {
        uint8_t *packet = rtp + RTP_HEADER + i * TS_PACKET;
        packet[0] = TS_SYNC;
        put16(packet + 1, VIDEO_PID);
        packet[3] = TS_PAYLOAD | (sequence * TS_PACKETS_A_DATAGRAM + i) % 16;
    }
}

struct trace {
    struct sf_targets targets;
    uint64_t random;
    uint32_t size, stream_count;
    uint8_t frame[UINT16_MAX];
    struct sf_address streams[];
};

static struct sf_frame plain_frame(struct trace *trace, uint64_t number)
{
    struct datagram datagram = {sf_targets_draw(&trace->targets, &trace->random),
                                .port = DISCARD_PORT};
    datagram.sender = (uint32_t)sf_random(&trace->random);
    datagram.payload_size = trace->size - headers_size(datagram.destination.family);
    memset(trace->frame, 0, headers_size(SF_IPV6)); /* the rest is never written */
    uint32_t size = put_headers(trace->frame, &datagram);
    return (struct sf_frame){trace->frame, size, size, START_NS + number * PLAIN_INTERVAL_NS};
}

static struct sf_frame video_frame(struct trace *trace, uint64_t number)
{
    uint32_t stream = number % trace->stream_count;
    struct datagram datagram = {trace->streams[stream], stream, RTP_PORT,
                                RTP_HEADER + VIDEO_PAYLOAD};
    put_video(trace->frame + headers_size(datagram.destination.family), stream,
              number / trace->stream_count);
    uint32_t size = put_headers(trace->frame, &datagram);
    return (struct sf_frame){trace->frame, size, size,
                             START_NS + number * VIDEO_INTERVAL_NS / trace->stream_count};
}

static bool write_trace(struct trace *trace, const struct sf_gen_options *options,
                        struct sf_error *error)
{
    if (trace->targets.has_ipv6 && trace->size < headers_size(SF_IPV6))
        return sf_fail(error, "IPv6 needs --size %u or more; or give --family 4",
                       headers_size(SF_IPV6));
    if (trace->stream_count && !sf_targets_draw_apart(&trace->targets, &trace->random,
                                                      trace->streams, trace->stream_count, error))
        return false;

    struct sf_capture_writer *writer = sf_capture_create(options->out, error);
    if (!writer)
        return false;
    for (uint64_t number = 0; number < options->packets; number++) {
        struct sf_frame frame =
            trace->stream_count ? video_frame(trace, number) : plain_frame(trace, number);
        if (!sf_capture_write(writer, &frame, error))
            break; /* finishing reports it */
    }
    return sf_capture_finish(writer, error);
}

bool sf_gen_trace(const struct sf_gen_options *options, struct sf_error *error)
{
    if (options->route_file_count == 0)
        return sf_fail(error, "gen trace needs --routes FILE, to draw destinations from");
    if (options->streams && options->size)
        return sf_fail(error, "video frames have a size of their own: drop --size or --streams");
    if (strcmp(options->out, "-") == 0 && isatty(STDOUT_FILENO))
        return sf_fail(error, "a capture is not for a terminal; give --out FILE or a pipe");

    struct trace *trace = calloc(1, sizeof(*trace) + options->streams * sizeof(trace->streams[0]));
    if (!trace)
        return sf_fail_memory(error);
    trace->random = options->seed;
    trace->size = options->size ? (uint32_t)options->size : 64;
    trace->stream_count = (uint32_t)options->streams;
    bool done =
        sf_targets_load(&trace->targets, options, error) && write_trace(trace, options, error);
    sf_targets_free(&trace->targets);
    free(trace);
    return done;
}
