/* The numbers of draft-ietf-opsawg-pcapng, for its reader and its writer alone. */
#ifndef SF_CONTROL_INPUT_PCAPNG_FORMAT_H
#define SF_CONTROL_INPUT_PCAPNG_FORMAT_H

#define BYTE_ORDER_MAGIC 0x1a2b3c4d

/* An interface's OPERATING_SYSTEM starts with this if we wrote it. By that, replay knows that each
 * outbound packet is a copy of one that it will itself forward. */
#define OUR_SYSTEM "Sunflower"

enum block_type {
    INTERFACE = 1,
    OLD_PACKET = 2,
    SIMPLE_PACKET = 3,
    STATISTICS = 5,
    ENHANCED_PACKET = 6,
    JOURNAL_ENTRY = 9,
    SYSDIG_EVENT = 0x204,
    SYSDIG_EVENT_V2 = 0x216,
    SYSDIG_LARGE_EVENT = 0x221,
    CUSTOM = 0xbad,
    SECTION = 0x0a0d0d0a,
    CUSTOM_NOT_TO_COPY = 0x40000bad,
};

/* Each kind of block has its own, from 2 on. */
enum option {
    END_OF_OPTIONS = 0,
    COMMENT = 1,
    PACKET_FLAGS = 2,
    INTERFACE_NAME = 2,
    SECTION_APPLICATION = 4,
    STATISTICS_DROPPED = 5,
    TIME_RESOLUTION = 9,
    OPERATING_SYSTEM = 12,
    FCS_LENGTH = 13,
    TIME_OFFSET = 14,
};

/* In PACKET_FLAGS. */
#define DIRECTION 3 /* a mask */
#define INBOUND 1
#define OUTBOUND 2

#endif
