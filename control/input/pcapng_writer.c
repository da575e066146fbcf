/* The format is that of draft-ietf-opsawg-pcapng. libpcap cannot write it, and rte_pcapng wants
 * mbufs, a descriptor and an ethdev for each interface. */
#include "control/input/pcapng_writer.h"

#include <pcap/dlt.h>
#include <string.h>

#include "control/input/pcapng_format.h"

#define NO_OPTION END_OF_OPTIONS
#define MOST_PARTS 4
#define WRITER OUR_SYSTEM " " SF_VERSION

/* Of a block's body: an option, or else plain bytes. Each is padded to a whole word. */
struct part {
    enum option code;
    const void *bytes;
    size_t size;
};

static struct part text(enum option code, const char *string)
{
    return (struct part){code, string, strlen(string)};
}

static void put(FILE *out, const void *bytes, size_t size)
{
    fwrite_unlocked(bytes, 1, size, out);
}

static void put_block(FILE *out, enum block_type type, const struct part parts[MOST_PARTS])
{
    uint32_t length = 4 * sizeof(uint32_t); /* the type, the options' end, and itself twice */
    for (unsigned i = 0; i < MOST_PARTS; i++)
        length += (parts[i].code ? 4 : 0) + parts[i].size + -parts[i].size % 4;
    put(out, (uint32_t[]){type, length}, 8);
    for (const struct part *part = parts; part < parts + MOST_PARTS && part->bytes; part++) {
        if (part->code)
            put(out, (uint16_t[]){part->code, part->size}, 4);
        put(out, part->bytes, part->size);
        put(out, &(uint32_t){0}, -part->size % 4);
    }
    put(out, (uint32_t[]){NO_OPTION, length}, 8);
}

void sf_pcapng_write_section(FILE *out)
{
    const struct {
        uint32_t magic;
        uint16_t major, minor;
        int64_t length;
    } head = {BYTE_ORDER_MAGIC, 1, 0, -1};
    put_block(out, SECTION,
              (struct part[MOST_PARTS]){{NO_OPTION, &head, sizeof(head)},
                                        text(SECTION_APPLICATION, WRITER)});
}

void sf_pcapng_write_interface(FILE *out, const char *name, uint32_t snap_length)
{
    const struct {
        uint16_t link_type, reserved;
        uint32_t snap_length;
    } head = {DLT_EN10MB, 0, snap_length};
    const uint8_t decimal_places = 9;
    put_block(out, INTERFACE,
              (struct part[MOST_PARTS]){{NO_OPTION, &head, sizeof(head)},
                                        text(INTERFACE_NAME, name),
                                        {TIME_RESOLUTION, &decimal_places, 1},
                                        text(OPERATING_SYSTEM, WRITER)});
}

void sf_pcapng_write_packet(FILE *out, uint32_t interface, const struct sf_frame *frame,
                            bool is_outbound, const char *comment)
{
    const uint32_t head[] = {interface, frame->time_ns >> 32, (uint32_t)frame->time_ns,
                             frame->captured, frame->length};
    const uint32_t flags = is_outbound ? OUTBOUND : INBOUND;
    put_block(out, ENHANCED_PACKET,
              (struct part[MOST_PARTS]){{NO_OPTION, head, sizeof(head)},
                                        {NO_OPTION, frame->data, frame->captured},
                                        {PACKET_FLAGS, &flags, sizeof(flags)},
                                        text(COMMENT, comment)});
}

void sf_pcapng_write_losses(FILE *out, uint64_t time_ns, uint64_t lost)
{
    const uint32_t head[] = {0, time_ns >> 32, (uint32_t)time_ns};
    put_block(out, STATISTICS,
              (struct part[MOST_PARTS]){{NO_OPTION, head, sizeof(head)},
                                        {STATISTICS_DROPPED, &lost, sizeof(lost)}});
}
