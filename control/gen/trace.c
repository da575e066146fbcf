#include <net/ethernet.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/base/big_endian.h"
#include "control/gen/addresses.h"
#include "control/gen/targets.h"
#include "control/input/capture.h"
#include "tables/random.h"

enum {
    IPV4_HEADER = 20,
    IPV6_HEADER = 40,
    UDP_HEADER = 8,
    HOP_LIMIT = 64,
    DISCARD_PORT = 9,
    RTP_PORT = 5004,
    FIRST_DYNAMIC_PORT = 49152,
};

#define START_NS UINT64_C(1704067200000000000) /* 2024-01-01 */
#define PLAIN_INTERVAL_NS 1000

struct datagram {
    struct sf_address destination;
    uint32_t sender; /* picks the source address and port */
    uint16_t port;
    uint32_t payload_size;
    uint32_t left_out; /* zeros at the payload's end, which the file does not keep */
};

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
    sf_put16(ip + 2, IPV4_HEADER + UDP_HEADER + datagram->payload_size);
    sf_put16(ip + 6, 0x4000); /* don't fragment */
    ip[8] = HOP_LIMIT;
    ip[9] = IPPROTO_UDP;
    memcpy(ip + 12, sf_gen_source(SF_IPV4, datagram->sender).bytes, 4);
    memcpy(ip + 16, datagram->destination.bytes, 4);
    sf_put16(ip + 10, checksum(ip, IPV4_HEADER, 0));
}

static void put_ipv6(uint8_t *ip, const struct datagram *datagram)
{
    ip[0] = 0x60;
    sf_put16(ip + 4, UDP_HEADER + datagram->payload_size);
    ip[6] = IPPROTO_UDP;
    ip[7] = HOP_LIMIT;
    memcpy(ip + 8, sf_gen_source(SF_IPV6, datagram->sender).bytes, 16);
    memcpy(ip + 24, datagram->destination.bytes, 16);
}

/* RFC 1112, 6.4; RFC 2464, 7. */
static void put_group_mac(uint8_t *frame, const struct sf_address *group)
{
    const uint8_t *bytes = group->bytes;
    memcpy(frame,
           group->family == SF_IPV4
               ? (uint8_t[]){1, 0, 0x5e, bytes[1] & 0x7f, bytes[2], bytes[3]}
               : (uint8_t[]){0x33, 0x33, bytes[12], bytes[13], bytes[14], bytes[15]},
           ETHER_ADDR_LEN);
}

/* Puts the headers before a payload that is already in place, and returns the frame's size. */
static uint32_t put_headers(uint8_t *frame, const struct datagram *datagram)
{
    static const uint8_t macs[2 * ETHER_ADDR_LEN] = {2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2};
    unsigned family = datagram->destination.family;
    memset(frame, 0, headers_size(family));
    memcpy(frame, macs, sizeof(macs));
    sf_put16(frame + sizeof(macs), family == SF_IPV4 ? ETHERTYPE_IP : ETHERTYPE_IPV6);
    (family == SF_IPV4 ? put_ipv4 : put_ipv6)(frame + ETHER_HDR_LEN, datagram);

    uint8_t *udp = frame + headers_size(family) - UDP_HEADER;
    uint32_t udp_size = UDP_HEADER + datagram->payload_size;
    sf_put16(udp, FIRST_DYNAMIC_PORT + datagram->sender % (65536 - FIRST_DYNAMIC_PORT));
    sf_put16(udp + 2, datagram->port);
    sf_put16(udp + 4, udp_size);

    /* Either IP header ends with the two addresses that the pseudo-header needs. */
    unsigned addresses_size = 2 * sf_family_bits(family) / 8;
    uint16_t sum = checksum(udp - addresses_size, addresses_size + udp_size - datagram->left_out,
                            IPPROTO_UDP + udp_size);
    sf_put16(udp + 6, sum ? sum : 0xffff);
    return headers_size(family) + datagram->payload_size;
}

struct trace {
    struct sf_targets targets;
    uint64_t random;
    uint32_t size, stream_count;
    bool is_multicast;
    const struct sf_video *video;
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

/* The streams take turns, so that their sum is evenly paced too. */
static struct sf_frame video_frame(struct trace *trace, uint64_t number)
{
    const struct sf_video *video = trace->video;
    uint32_t stream = number % trace->stream_count;
    struct datagram datagram = {trace->streams[stream], stream, RTP_PORT, video->size,
                                video->size - video->kept};
    video->put(trace->frame + headers_size(datagram.destination.family), stream,
               number / trace->stream_count);
    uint32_t size = put_headers(trace->frame, &datagram);
    if (trace->is_multicast)
        put_group_mac(trace->frame, &datagram.destination);
    uint64_t ns = number * video->period_ns / video->packets_a_period / trace->stream_count;
    return (struct sf_frame){trace->frame, size - datagram.left_out, size, START_NS + ns};
}

static bool choose_destinations(struct trace *trace, const struct sf_gen_options *options,
                                struct sf_error *error)
{
    if (trace->is_multicast) {
        for (uint32_t stream = 0; stream < trace->stream_count; stream++)
            trace->streams[stream] = sf_gen_group(options->family, stream);
        return true;
    }
    if (!sf_targets_load(&trace->targets, options, error))
        return false;
    if (trace->targets.has_ipv6 && trace->size < headers_size(SF_IPV6))
        return sf_fail(error, "IPv6 needs --size %u or more; or give --family 4",
                       headers_size(SF_IPV6));
    return !trace->stream_count ||
           sf_targets_draw_apart(&trace->targets, &trace->random, trace->streams,
                                 trace->stream_count, error);
}

static bool write_trace(struct trace *trace, const struct sf_gen_options *options,
                        struct sf_error *error)
{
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
    if (options->multicast && !options->streams)
        return sf_fail(error, "--multicast needs --streams N, to say how many");
    if (options->route_file_count == 0 && !options->multicast)
        return sf_fail(error, "gen trace needs --routes FILE, to draw destinations from");
    if (options->streams && options->size)
        return sf_fail(error, "video frames have a size of their own: drop --size or --streams");
    if (options->video && !options->streams)
        return sf_fail(error, "--video needs --streams N, to say how many");
    if (strcmp(options->out, "-") == 0 && isatty(STDOUT_FILENO))
        return sf_fail(error, "a capture is not for a terminal; give --out FILE or a pipe");

    struct trace *trace = calloc(1, sizeof(*trace) + options->streams * sizeof(trace->streams[0]));
    if (!trace)
        return sf_fail_memory(error);
    trace->random = options->seed;
    trace->size = options->size ? (uint32_t)options->size : 64;
    trace->stream_count = (uint32_t)options->streams;
    trace->is_multicast = options->multicast;
    trace->video = options->video ? options->video : sf_video_named("compressed");
    bool done = choose_destinations(trace, options, error) && write_trace(trace, options, error);
    sf_targets_free(&trace->targets);
    free(trace);
    return done;
}
