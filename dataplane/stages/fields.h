/* Header fields by name, for a column of packets. `words` is the start of each packet's header,
 * four bytes to a column. Offsets are constants, so a field costs at most a shift and a mask. */
#ifndef SF_DATAPLANE_STAGES_FIELDS_H
#define SF_DATAPLANE_STAGES_FIELDS_H

#include "dataplane/burst.h"
#include "tables/columns/columns.h"

/* A member of a header's struct in network byte order, or the first four bytes of a longer one. */
#define SF_FIELD(words, header, member) \
    sf_field(words, offsetof(struct header, member), sizeof(((struct header *)0)->member))

/* A 16-bit member in host byte order. */
#define SF_FIELD_BE16(words, header, member) sf_field_be16(words, offsetof(struct header, member))

/* The index of the word that holds a member. */
#define SF_WORD_OF(header, member) (offsetof(struct header, member) / 4)

/* The packets in some lanes of the column that starts at this position of a burst. */
static inline sf_packet_set sf_packets_in(sf_lanes lanes, size_t start)
{
    return (sf_packet_set)sf_bits_of(lanes) << start;
}

static inline sf_column sf_field(const sf_column *words, unsigned offset, unsigned size)
{
    return words[offset / 4] >> offset % 4 * 8 & (size < 4 ? (1U << size * 8) - 1 : UINT32_MAX);
}

static inline sf_column sf_field_be16(const sf_column *words, unsigned offset)
{
    return sf_swap_bytes(words[offset / 4]) >> (offset % 4 ? 0 : 16) & UINT16_MAX;
}

static inline sf_column sf_first_byte(sf_column field)
{
    return field & UINT8_MAX;
}

/* RFC 791, 3.1; RFC 8200, 3: the version is the high four bits of either header's first byte. */
static inline sf_lanes sf_has_version(const sf_column *words, unsigned version)
{
    const uint32_t version_bits = 0xf0;
    return sf_is(SF_FIELD(words, sf_ipv4, version_and_length) & version_bits, version << 4);
}

/* RFC 791, 3.1: IHL is the low four bits, and counts words. */
static inline sf_column sf_ipv4_header_sizes(const sf_column *words)
{
    const uint32_t ihl_bits = 0x0f;
    return (SF_FIELD(words, sf_ipv4, version_and_length) & ihl_bits) * 4;
}

static inline sf_lanes sf_is_ipv4_without_options(const sf_column *words)
{
    return sf_is(SF_FIELD(words, sf_ipv4, version_and_length), SF_IPV4_PLAIN);
}

#endif
