/* The format is that of draft-ietf-opsawg-pcapng. */
#include "control/input/pcapng.h"

#include <endian.h>
#include <pcap/dlt.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "control/input/pcapng_format.h"

#define MAX_INTERFACES 4096
#define LINKTYPE_RAW 101 /* the one supported link whose number in a file is not its DLT_ value */
#define NS_PER_SECOND 1000000000

struct interface {
    int link_type;
    const struct sf_link *link; /* found at its first packet */
    uint32_t fcs_size;
    bool is_sunflowers;
    char name[32];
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
    uint32_t left;             /* of the block's body */
    const uint8_t *next, *end; /* what the input has given and is not yet taken */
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

/* Returns how many bytes there are to take: 0 at the end of the file, or -1. */
static ssize_t fill(struct sf_pcapng *reader)
{
    if (reader->next < reader->end)
        return reader->end - reader->next;
    const uint8_t *bytes;
    ssize_t held = sf_input_peek(reader->input, 1, &bytes, reader->error);
    if (held > 0) {
        sf_input_skip(reader->input, held);
        reader->next = bytes;
        reader->end = bytes + held;
    }
    return held;
}

/* Takes bytes of the body. `out` may be NULL. */
static void take(struct sf_pcapng *reader, void *out, uint32_t size)
{
    require(reader, size <= reader->left, "a block is shorter than what it holds");
    while (size > 0 && !reader->failed) {
        ssize_t held = fill(reader);
        if (held == 0)
            sf_error_set(reader->error, "the capture is cut short; keep its whole packets with: "
                                        "editcap FILE new.pcapng");
        reader->failed = held <= 0;
        if (reader->failed)
            return;
        uint32_t part = MIN(size, (uint32_t)held);
        if (out)
            out = mempcpy(out, reader->next, part);
        reader->next += part;
        reader->left -= part;
        size -= part;
    }
}

static inline uint64_t take_number(struct sf_pcapng *reader, unsigned size)
{
    uint64_t bytes = 0;
    if (size <= reader->left && size <= reader->end - reader->next && !reader->failed) {
        memcpy(&bytes, reader->next, size);
        reader->next += size;
        reader->left -= size;
    } else {
        take(reader, &bytes, size);
    }
    return reader->big_endian ? be64toh(bytes) >> (64 - 8 * size) : le64toh(bytes);
}

/* Keeps as much of a string as fits. */
static void take_text(struct sf_pcapng *reader, uint32_t size, char *text, uint32_t room)
{
    uint32_t kept = MIN(size, room - 1);
    take(reader, text, kept);
    text[kept] = '\0';
    take(reader, NULL, size - kept);
}

/* Returns the next option's code, with the size of its value. */
static enum option take_option(struct sf_pcapng *reader, uint32_t *size)
{
    take(reader, NULL, reader->left % 4); /* the padding of whatever came before */
    if (reader->left == 0)
        return END_OF_OPTIONS;
    enum option option = take_number(reader, 2);
    *size = take_number(reader, 2);
    return option;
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

/* The draft counts it in bits, but gives 4 as its example, so writers use both units. */
static uint32_t take_fcs_size(struct sf_pcapng *reader)
{
    uint32_t length = take_number(reader, 1);
    return length < 8 ? length : length / 8;
}

static void read_interface(struct sf_pcapng *reader)
{
    struct interface interface = {(int)take_number(reader, 2), .ticks_per_second = 1000000};
    if (interface.link_type == LINKTYPE_RAW)
        interface.link_type = DLT_RAW;
    take(reader, NULL, 2);
    interface.snap_length = take_number(reader, 4);

    char system[sizeof(OUR_SYSTEM)] = "";
    uint32_t size;
    for (enum option option; (option = take_option(reader, &size)) != END_OF_OPTIONS;) {
        if (option == TIME_RESOLUTION && size == 1)
            interface.ticks_per_second = take_resolution(reader);
        else if (option == TIME_OFFSET && size == 8)
            interface.offset_seconds = take_number(reader, 8);
        else if (option == FCS_LENGTH && size == 1)
            interface.fcs_size = take_fcs_size(reader);
        else if (option == INTERFACE_NAME)
            take_text(reader, size, interface.name, sizeof(interface.name));
        else if (option == OPERATING_SYSTEM)
            take_text(reader, size, system, sizeof(system));
        else
            take(reader, NULL, size);
    }
    interface.is_sunflowers = strcmp(system, OUR_SYSTEM) == 0;

    if (reader->interface_count < MAX_INTERFACES)
        reader->interfaces[reader->interface_count++] = interface;
    else
        reader->failed = !sf_fail(reader->error, "more than %d interfaces", MAX_INTERFACES);
}

/* An option that overruns its block ends them, since the packet itself is whole. */
static void read_packet_options(struct sf_pcapng *reader, struct sf_record *record)
{
    uint32_t size;
    for (enum option option;
         (option = take_option(reader, &size)) != END_OF_OPTIONS && size <= reader->left;) {
        if (option != PACKET_FLAGS || size != 4) {
            take(reader, NULL, size);
            continue;
        }
        uint32_t flags = take_number(reader, 4);
        record->is_outbound = (flags & DIRECTION) == OUTBOUND;
        record->fcs_size = flags >> 5 & 0xf ?: record->fcs_size;
    }
}

static void read_packet(struct sf_pcapng *reader, enum block_type type, struct sf_frame *frame,
                        struct sf_record *record)
{
    uint32_t number = type == SIMPLE_PACKET ? 0 : take_number(reader, type == OLD_PACKET ? 2 : 4);
    take(reader, NULL, type == OLD_PACKET ? 2 : 0);
    require(reader, number < reader->interface_count, "a packet is of an unknown interface");
    if (reader->failed)
        return;
    struct interface *interface = &reader->interfaces[number];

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

    if (!interface->link && !reader->failed)
        interface->link = sf_link_find(interface->link_type, reader->error);
    reader->failed |= !interface->link;
    record->link = interface->link;
    record->fcs_size = interface->fcs_size;
    record->port = interface->is_sunflowers ? interface->name : NULL;
    if (type != SIMPLE_PACKET)
        read_packet_options(reader, record);
}

static bool is_packet(enum block_type type)
{
    return type == ENHANCED_PACKET || type == SIMPLE_PACKET || type == OLD_PACKET;
}

/* Whether Wireshark lists the block among the packets. */
static bool is_numbered(enum block_type type)
{
    return is_packet(type) || type == CUSTOM || type == CUSTOM_NOT_TO_COPY ||
           type == JOURNAL_ENTRY || type == SYSDIG_EVENT || type == SYSDIG_EVENT_V2 ||
           type == SYSDIG_LARGE_EVENT;
}

static enum block_type read_block(struct sf_pcapng *reader, struct sf_frame *frame,
                                  struct sf_record *record)
{
    reader->left = UINT32_MAX;
    uint32_t type = take_number(reader, 4), length = take_number(reader, 4);
    if (type == SECTION)
        length = start_section(reader, length);
    uint32_t framing = UINT32_MAX - reader->left + sizeof(length);
    require(reader, length >= framing && length % 4 == 0, "a block has an impossible length");
    reader->left = length - framing;

    if (type == INTERFACE)
        read_interface(reader);
    else if (is_packet(type))
        read_packet(reader, type, frame, record);

    take(reader, NULL, reader->left);
    reader->left = sizeof(length);
    require(reader, take_number(reader, 4) == length, "the two lengths of a block differ");
    return type;
}

int sf_pcapng_read(struct sf_pcapng *reader, struct sf_frame *frame, struct sf_record *record,
                   struct sf_error *error)
{
    reader->error = error;
    reader->failed = false;
    *record = (struct sf_record){};
    do {
        ssize_t held = fill(reader);
        if (held <= 0)
            return (int)held;
    } while (!is_numbered(read_block(reader, frame, record)) && !reader->failed);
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
