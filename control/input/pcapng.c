/* The format is that of draft-ietf-opsawg-pcapng. */
#include "control/input/pcapng.h"

#include <pcap/dlt.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define MAX_INTERFACES 4096
#define BYTE_ORDER_MAGIC 0x1a2b3c4d
#define LINKTYPE_RAW 101 /* the one supported link whose number in a file is not its DLT_ value */
#define NS_PER_SECOND 1000000000

enum block_type {
    INTERFACE = 1,
    OLD_PACKET = 2,
    SIMPLE_PACKET = 3,
    ENHANCED_PACKET = 6,
    SECTION = 0x0a0d0d0a,
};

enum option {
    END_OF_OPTIONS = 0,
    TIME_RESOLUTION = 9,
    TIME_OFFSET = 14,
};

struct interface {
    int link_type;
    uint32_t snap_length; /* 0 if there is none */
    uint64_t ticks_per_second;
    uint64_t offset_seconds;
};

/* A failure sticks, and what is taken after it reads as 0, so a block is checked once. */
struct sf_pcapng {
    struct sf_input *input;
    struct sf_error *error;
    bool failed;
    bool big_endian;
    uint32_t left; /* of the block's body */
    unsigned interface_count;
    struct interface interfaces[MAX_INTERFACES];
    uint8_t packet[SF_MAX_FRAME];
};

static void require(struct sf_pcapng *reader, bool sound, const char *fault)
{
    if (!sound && !reader->failed)
        sf_error_set(reader->error, "the capture is damaged: %s", fault);
    reader->failed |= !sound;
}

/* Takes bytes of the body. `out` may be NULL. */
static void take(struct sf_pcapng *reader, uint8_t *out, uint32_t size)
{
    require(reader, size <= reader->left, "a block is shorter than what it holds");
    while (size > 0 && !reader->failed) {
        const uint8_t *bytes;
        ssize_t held = sf_input_peek(reader->input, 1, &bytes, reader->error);
        if (held == 0)
            sf_error_set(reader->error, "the capture is cut short; keep its whole packets with: "
                                        "editcap FILE new.pcapng");
        reader->failed = held <= 0;
        if (reader->failed)
            return;
        uint32_t part = MIN(size, (uint32_t)held);
        if (out)
            out = mempcpy(out, bytes, part);
        sf_input_skip(reader->input, part);
        reader->left -= part;
        size -= part;
    }
}

static uint64_t take_number(struct sf_pcapng *reader, unsigned size)
{
    uint8_t bytes[8] = {0};
    take(reader, bytes, size);
    uint64_t number = 0;
    for (unsigned i = 0; i < size; i++)
        number = number << 8 | bytes[reader->big_endian ? i : size - 1 - i];
    return number;
}

/* The byte order is known only after the block's length was read; returns that length. */
static uint32_t start_section(struct sf_pcapng *reader, uint32_t length)
{
    uint32_t magic = take_number(reader, 4);
    if (magic != BYTE_ORDER_MAGIC) {
        require(reader, __builtin_bswap32(magic) == BYTE_ORDER_MAGIC,
                "a section has no byte order");
        reader->big_endian = !reader->big_endian;
        length = __builtin_bswap32(length);
    }
    require(reader, take_number(reader, 2) == 1, "a section is not of version 1");
    reader->interface_count = 0;
    return length;
}

/* The top bit chooses between a power of 2 and a power of 10. */
static uint64_t take_resolution(struct sf_pcapng *reader)
{
    unsigned code = take_number(reader, 1);
    uint64_t ticks = 1;
    for (unsigned i = 0; i < (code & 0x7f); i++)
        require(reader, !__builtin_mul_overflow(ticks, code & 0x80 ? 2 : 10, &ticks),
                "an interface's clock is too fine");
    return ticks;
}

static void read_interface(struct sf_pcapng *reader)
{
    struct interface interface = {(int)take_number(reader, 2), .ticks_per_second = 1000000};
    if (interface.link_type == LINKTYPE_RAW)
        interface.link_type = DLT_RAW;
    take(reader, NULL, 2);
    interface.snap_length = take_number(reader, 4);

    while (reader->left > 0 && !reader->failed) {
        unsigned option = take_number(reader, 2), size = take_number(reader, 2);
        if (option == END_OF_OPTIONS)
            break;
        if (option == TIME_RESOLUTION && size == 1)
            interface.ticks_per_second = take_resolution(reader);
        else if (option == TIME_OFFSET && size == 8)
            interface.offset_seconds = take_number(reader, 8);
        else
            take(reader, NULL, size);
        take(reader, NULL, -size % 4);
    }

    if (reader->interface_count < MAX_INTERFACES)
        reader->interfaces[reader->interface_count++] = interface;
    else
        reader->failed = !sf_fail(reader->error, "more than %d interfaces", MAX_INTERFACES);
}

static const struct sf_link *read_packet(struct sf_pcapng *reader, enum block_type type,
                                         struct sf_frame *frame)
{
    uint32_t number = type == SIMPLE_PACKET ? 0 : take_number(reader, type == OLD_PACKET ? 2 : 4);
    take(reader, NULL, type == OLD_PACKET ? 2 : 0);
    require(reader, number < reader->interface_count, "a packet is of an unknown interface");
    if (reader->failed)
        return NULL;
    const struct interface *interface = &reader->interfaces[number];

    *frame = (struct sf_frame){.data = reader->packet};
    if (type == SIMPLE_PACKET) {
        frame->length = take_number(reader, 4);
        frame->captured = MIN(frame->length, interface->snap_length ?: UINT32_MAX);
    } else {
        unsigned __int128 ticks = take_number(reader, 4) << 32;
        ticks |= take_number(reader, 4);
        frame->time_ns = (uint64_t)(ticks * NS_PER_SECOND / interface->ticks_per_second) +
                         interface->offset_seconds * NS_PER_SECOND;
        frame->captured = take_number(reader, 4);
        frame->length = take_number(reader, 4);
        frame->length = MAX(frame->length, frame->captured);
    }
    require(reader, frame->captured <= SF_MAX_FRAME, "a packet has more than 262,144 bytes");
    take(reader, reader->packet, frame->captured);

    const struct sf_link *link =
        reader->failed ? NULL : sf_link_find(interface->link_type, reader->error);
    reader->failed = !link;
    return link;
}

/* Returns the link of the block's packet, or NULL if it has none. */
static const struct sf_link *read_block(struct sf_pcapng *reader, struct sf_frame *frame)
{
    reader->left = UINT32_MAX;
    uint32_t type = take_number(reader, 4), length = take_number(reader, 4);
    if (type == SECTION)
        length = start_section(reader, length);
    uint32_t framing = UINT32_MAX - reader->left + sizeof(length);
    require(reader, length >= framing && length % 4 == 0, "a block has an impossible length");
    reader->left = length - framing;

    const struct sf_link *link = NULL;
    if (type == INTERFACE)
        read_interface(reader);
    else if (type == ENHANCED_PACKET || type == SIMPLE_PACKET || type == OLD_PACKET)
        link = read_packet(reader, type, frame);

    take(reader, NULL, reader->left);
    reader->left = sizeof(length);
    require(reader, take_number(reader, 4) == length, "the two lengths of a block differ");
    return link;
}

int sf_pcapng_read(struct sf_pcapng *reader, struct sf_frame *frame, const struct sf_link **link,
                   struct sf_error *error)
{
    reader->error = error;
    reader->failed = false;
    do {
        const uint8_t *bytes;
        ssize_t held = sf_input_peek(reader->input, 1, &bytes, error);
        if (held <= 0)
            return (int)held;
        *link = read_block(reader, frame);
    } while (!*link && !reader->failed);
    return reader->failed ? -1 : 1;
}

struct sf_pcapng *sf_pcapng_open(struct sf_input *input, struct sf_error *error)
{
    struct sf_pcapng *reader = calloc(1, sizeof(*reader));
    if (reader)
        reader->input = input;
    else
        (void)sf_fail_memory(error);
    return reader;
}

void sf_pcapng_close(struct sf_pcapng *reader)
{
    free(reader);
}
