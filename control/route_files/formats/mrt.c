/* MRT table dumps: RFC 6396, with the add-path records of RFC 8050. Records are read a field at a
 * time, so no length in the file decides how much memory is used. */
#include <stdlib.h>

#include "control/route_files/formats/bgp.h"
#include "control/route_files/formats/mrt.h"

enum {
    HEADER_SIZE = 12,
    MAX_PEERS = 65535
};
enum {
    TABLE_DUMP = 12,
    TABLE_DUMP_V2 = 13,
    BGP4MP = 16,
    BGP4MP_ET = 17
};
enum {
    AFI_IPV4 = 1,
    AFI_IPV6 = 2
};
enum {
    PEER_INDEX_TABLE = 1,
    RIB_IPV4_UNICAST = 2,
    RIB_IPV6_UNICAST = 4,
    RIB_IPV4_UNICAST_ADDPATH = 8,
    RIB_IPV6_UNICAST_ADDPATH = 10,
    LAST_KNOWN_SUBTYPE = 12,
};
enum {
    AS_PATH = 2,
    NEXT_HOP = 3,
    MP_REACH_NLRI = 14,
    EXTENDED_LENGTH = 0x10
};
enum {
    AS_SET = 1,
    AS_SEQUENCE = 2
};
enum {
    PEER_IS_IPV6 = 1,
    PEER_HAS_AS4 = 2
};

struct reader {
    struct sf_input *input;
    struct sf_sink *sink;
    struct sf_error *error;
    uint64_t record_at;
    uint32_t left; /* of this record */
    struct sf_bgp_choice choice;
    unsigned peer_count;
    struct sf_address peers[MAX_PEERS];
};

static uint32_t big_endian(const uint8_t *bytes, unsigned size)
{
    uint32_t value = 0;
    for (unsigned i = 0; i < size; i++)
        value = value << 8 | bytes[i];
    return value;
}

bool sf_looks_like_mrt(const uint8_t *bytes, size_t size)
{
    if (size < HEADER_SIZE)
        return false;
    uint32_t type = big_endian(bytes + 4, 2), subtype = big_endian(bytes + 6, 2);
    /* UTF-16 text can have a carriage return, 13, where the type would be. */
    if (type == TABLE_DUMP_V2)
        return subtype == PEER_INDEX_TABLE || big_endian(bytes + 8, 2) == 0;
    return (type == TABLE_DUMP || type == BGP4MP || type == BGP4MP_ET) && bytes[6] == 0;
}

static bool locate(struct reader *reader)
{
    return sf_sink_fail_at(reader->sink, reader->record_at, reader->error);
}

static bool fail(struct reader *reader, const char *why)
{
    sf_error_set(reader->error, "%s", why);
    return locate(reader);
}

/* The record's next bytes, valid until the next call; or NULL with an error. */
static const uint8_t *take(struct reader *reader, size_t size)
{
    const uint8_t *bytes;
    ssize_t held = sf_input_peek(reader->input, size, &bytes, reader->error);
    if (held < 0) {
        locate(reader);
    } else if (size > reader->left) {
        fail(reader, "the MRT record is damaged: its contents overrun its length");
    } else if ((size_t)held < size) {
        fail(reader, "the MRT dump is cut short");
    } else {
        sf_input_skip(reader->input, size);
        reader->left -= (uint32_t)size;
        return bytes;
    }
    return NULL;
}

static bool take_number(struct reader *reader, unsigned size, uint32_t *number)
{
    const uint8_t *bytes = take(reader, size);
    *number = bytes ? big_endian(bytes, size) : 0;
    return bytes != NULL;
}

static bool take_address(struct reader *reader, enum sf_family family, struct sf_address *address)
{
    const uint8_t *bytes = take(reader, sf_family_bits(family) / 8);
    if (bytes)
        *address = sf_address_from(family, bytes);
    return bytes != NULL;
}

static bool count_as_path(const uint8_t *bytes, size_t size, unsigned as_size, unsigned *length)
{
    size_t at = 0;
    for (*length = 0; at + 2 <= size; at += 2 + bytes[at + 1] * as_size)
        *length += bytes[at] == AS_SEQUENCE ? bytes[at + 1] : bytes[at] == AS_SET;
    return at == size;
}

/* RFC 6396, section 4.3.4, keeps only the next hop, but many dumps hold the whole attribute. */
static bool read_reach(const uint8_t *bytes, size_t size, struct sf_address *next_hop)
{
    size_t at = size > 0 && bytes[0] == size - 1 ? 0 : 3;
    if (at >= size || bytes[at] > size - at - 1)
        return false;
    if (bytes[at] == 4 || bytes[at] == 16 || bytes[at] == 32) /* a link-local one comes second */
        *next_hop = sf_address_from(bytes[at] == 4 ? SF_IPV4 : SF_IPV6, bytes + at + 1);
    return true;
}

static bool read_attributes(const uint8_t *bytes, size_t size, unsigned as_size,
                            struct sf_bgp_path *path)
{
    struct sf_address plain = {0}, reach = {0};
    path->as_path_length = 0;
    while (size > 0) {
        unsigned header = bytes[0] & EXTENDED_LENGTH ? 4 : 3;
        size_t length = size < header ? SIZE_MAX : big_endian(bytes + 2, header - 2);
        if (size < header || length > size - header)
            return false;

        const uint8_t *value = bytes + header;
        if (bytes[1] == AS_PATH && !count_as_path(value, length, as_size, &path->as_path_length))
            return false;
        if (bytes[1] == MP_REACH_NLRI && !read_reach(value, length, &reach))
            return false;
        if (bytes[1] == NEXT_HOP && length == 4)
            plain = sf_address_from(SF_IPV4, value);
        bytes += header + length;
        size -= header + length;
    }
    bool use_plain = path->prefix.address.family == SF_IPV4 && plain.family != SF_NO_FAMILY;
    path->next_hop = use_plain ? plain : reach;
    return true;
}

/* Reads the attributes that end an entry, and offers the path. */
static bool finish_entry(struct reader *reader, unsigned as_size, struct sf_bgp_path *path)
{
    uint32_t size;
    const uint8_t *bytes = take_number(reader, 2, &size) ? take(reader, size) : NULL;
    if (!bytes)
        return false;
    if (!read_attributes(bytes, size, as_size, path))
        return fail(reader, "the MRT record is damaged: its BGP attributes are malformed");
    path->prefix = sf_prefix_of(&path->prefix.address, path->prefix.length);
    path->place = reader->record_at;
    return sf_bgp_offer(&reader->choice, path, reader->sink, reader->error);
}

static bool take_length(struct reader *reader, struct sf_prefix *prefix)
{
    uint32_t length;
    if (!take_number(reader, 1, &length))
        return false;
    prefix->length = (uint8_t)length;
    return length <= sf_family_bits(prefix->address.family) ||
           fail(reader, "the MRT record is damaged: its prefix is longer than an address");
}

/* Section 4.2. */
static bool read_old_entry(struct reader *reader, enum sf_family family)
{
    enum {
        VIEW_AND_SEQUENCE = 4,
        STATUS_AND_TIME = 5,
        PEER_AS = 2
    };
    struct sf_bgp_path path = {0};
    return take(reader, VIEW_AND_SEQUENCE) && take_address(reader, family, &path.prefix.address) &&
           take_length(reader, &path.prefix) && take(reader, STATUS_AND_TIME) &&
           take_address(reader, family, &path.peer) && take(reader, PEER_AS) &&
           finish_entry(reader, 2, &path);
}

/* Section 4.3.1. */
static bool read_peers(struct reader *reader)
{
    enum {
        BGP_ID = 4
    };
    uint32_t name_size, count, type;
    if (!take(reader, BGP_ID) || !take_number(reader, 2, &name_size) || !take(reader, name_size) ||
        !take_number(reader, 2, &count))
        return false;
    for (uint32_t i = 0; i < count; i++)
        if (!take_number(reader, 1, &type) || !take(reader, BGP_ID) ||
            !take_address(reader, type & PEER_IS_IPV6 ? SF_IPV6 : SF_IPV4, &reader->peers[i]) ||
            !take(reader, type & PEER_HAS_AS4 ? 4 : 2))
            return false;
    reader->peer_count = count;
    return true;
}

/* Section 4.3.2. */
static bool read_rib(struct reader *reader, enum sf_family family, bool add_path)
{
    enum {
        SEQUENCE = 4,
        TIME = 4,
        PATH_ID = 4
    };
    struct sf_bgp_path path = {.prefix.address.family = (uint8_t)family};
    if (!take(reader, SEQUENCE) || !take_length(reader, &path.prefix))
        return false;
    size_t prefix_size = (path.prefix.length + 7U) / 8;
    const uint8_t *prefix = take(reader, prefix_size);
    if (!prefix)
        return false;
    memcpy(path.prefix.address.bytes, prefix, prefix_size);

    uint32_t count, peer;
    if (!take_number(reader, 2, &count))
        return false;
    for (uint32_t i = 0; i < count; i++) {
        if (!take_number(reader, 2, &peer) || !take(reader, add_path ? TIME + PATH_ID : TIME))
            return false;
        if (peer >= reader->peer_count)
            return fail(reader, "the MRT record names a peer that no index table has listed");
        path.peer = reader->peers[peer];
        if (!finish_entry(reader, 4, &path))
            return false;
    }
    return true;
}

static bool skip_record(struct reader *reader)
{
    while (reader->left > 0)
        if (!take(reader, reader->left < SF_INPUT_WINDOW ? reader->left : SF_INPUT_WINDOW))
            return false;
    return true;
}

static bool read_body(struct reader *reader, uint32_t type, uint32_t subtype)
{
    if (type == BGP4MP || type == BGP4MP_ET)
        return fail(reader, "these are BGP updates, not a table dump; convert them with bgpdump -m "
                            "and give the text to --updates");
    if (type == TABLE_DUMP && (subtype == AFI_IPV4 || subtype == AFI_IPV6))
        return read_old_entry(reader, subtype == AFI_IPV4 ? SF_IPV4 : SF_IPV6);
    if (type != TABLE_DUMP_V2 || subtype == 0 || subtype > LAST_KNOWN_SUBTYPE) {
        sf_error_set(reader->error, "MRT type %u, subtype %u, is not part of a table dump", type,
                     subtype);
        return locate(reader);
    }

    switch (subtype) {
    case PEER_INDEX_TABLE:
        return read_peers(reader);
    case RIB_IPV4_UNICAST:
    case RIB_IPV4_UNICAST_ADDPATH:
        return read_rib(reader, SF_IPV4, subtype == RIB_IPV4_UNICAST_ADDPATH);
    case RIB_IPV6_UNICAST:
    case RIB_IPV6_UNICAST_ADDPATH:
        return read_rib(reader, SF_IPV6, subtype == RIB_IPV6_UNICAST_ADDPATH);
    default: /* multicast, VPNs, the peers' locations */
        return skip_record(reader);
    }
}

static bool read_records(struct reader *reader)
{
    for (;;) {
        const uint8_t *header;
        ssize_t held = sf_input_peek(reader->input, 1, &header, reader->error);
        if (held <= 0)
            return held == 0 || locate(reader);

        reader->left = HEADER_SIZE;
        header = take(reader, HEADER_SIZE);
        if (!header)
            return false;
        uint32_t length = reader->left = big_endian(header + 8, 4);
        if (!read_body(reader, big_endian(header + 4, 2), big_endian(header + 6, 2)))
            return false;
        if (reader->left > 0)
            return fail(reader, "the MRT record is damaged: it is longer than its contents");
        reader->record_at += HEADER_SIZE + (uint64_t)length;
    }
}

bool sf_read_mrt(struct sf_input *input, struct sf_sink *sink, struct sf_error *error)
{
    struct reader *reader = calloc(1, sizeof(*reader));
    if (!reader)
        return sf_fail_memory(error);
    reader->input = input;
    reader->sink = sink;
    reader->error = error;
    sink->binary = true;
    bool read = read_records(reader) && sf_bgp_flush(&reader->choice, sink, error);
    free(reader);
    return read && (sink->count > 0 ||
                    sf_fail(error, "%s: the MRT dump holds no unicast routes", sink->name));
}
