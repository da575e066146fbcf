#include "control/igmp/message.h"

#include <netinet/icmp6.h>
#include <netinet/igmp.h>

#include "control/base/big_endian.h"
#include "dataplane/discovery.h"
#include "dataplane/icmp_sum.h"

#define IGMP_V3_MEMBERSHIP_REPORT 0x22

#define REPORT_HEADER 8 /* which ends with the number of records */
#define RECORD_HEADER 4 /* type, words of auxiliary data, number of sources; the group follows */
#define QUERY_TRAILER 4 /* flags, interval, number of sources: what version 3 adds */
#define SUPPRESS_FLAG 8
#define ROBUSTNESS_MASK 7

#define IGMP_RESPONSE_UNIT_MS 100
#define IGMP_V1_RESPONSE_MS 10000
#define SHORT_MANTISSA 4 /* bits, in a code of one byte */
#define LONG_MANTISSA 12 /* and of two */

/* A code with its top bit set has an exponent of three bits: RFC 3376, 4.1.1; RFC 3810, 5.1.3. */
static unsigned decode(unsigned code, unsigned mantissa_bits)
{
    unsigned one = 1U << mantissa_bits;
    return code < 8 * one ? code : (one | code % one) << ((code >> mantissa_bits & 7) + 3);
}

/* Rounds down. */
static unsigned encode(unsigned value, unsigned mantissa_bits)
{
    unsigned one = 1U << mantissa_bits;
    if (value < 8 * one)
        return value;
    for (unsigned exponent = 0; exponent < 8; exponent++)
        if (value >> (exponent + 3) < 2 * one)
            return (8 + exponent) * one + (value >> (exponent + 3)) % one;
    return 16 * one - 1;
}

/* The size of an older version's message, which ends with its group. */
static unsigned older_size(unsigned family)
{
    return family == SF_IPV4 ? sizeof(struct igmp) : sizeof(struct mld_hdr);
}

static struct sf_address group_of(const struct sf_datagram *datagram)
{
    unsigned family = datagram->source.family;
    return sf_address_from(family,
                           datagram->body + older_size(family) - sf_igmp_address_size(family));
}

/* Only its size tells a query's version: RFC 3376, 7.1; RFC 3810, 8.1. */
static enum sf_igmp_kind read_query(const struct sf_datagram *datagram, struct sf_igmp_query *query)
{
    unsigned family = datagram->source.family, size = older_size(family);
    bool is_igmp = family == SF_IPV4;
    if (datagram->body_size < size)
        return SF_IGMP_INVALID;
    unsigned code = is_igmp ? datagram->body[1] : sf_get16(datagram->body + 4);
    *query = (struct sf_igmp_query){2, group_of(datagram), .max_response_ms = code};

    if (datagram->body_size > size) {
        const uint8_t *trailer = datagram->body + size;
        size += QUERY_TRAILER;
        if (datagram->body_size < size ||
            datagram->body_size - size < sf_get16(trailer + 2) * sf_igmp_address_size(family))
            return SF_IGMP_INVALID;
        query->version = 3;
        query->max_response_ms = decode(code, is_igmp ? SHORT_MANTISSA : LONG_MANTISSA);
        query->suppresses = trailer[0] & SUPPRESS_FLAG;
        query->robustness = trailer[0] & ROBUSTNESS_MASK;
        query->interval_s = decode(trailer[1], SHORT_MANTISSA);
        query->sources = (struct sf_igmp_sources){sf_get16(trailer + 2), trailer + QUERY_TRAILER};
    }
    if (is_igmp && query->version == 2 && code == 0)
        *query =
            (struct sf_igmp_query){1, {.family = SF_IPV4}, .max_response_ms = IGMP_V1_RESPONSE_MS};
    else if (is_igmp)
        query->max_response_ms *= IGMP_RESPONSE_UNIT_MS;
    return SF_IGMP_QUERY;
}

static enum sf_igmp_kind read_older_report(const struct sf_datagram *datagram, unsigned version,
                                           enum sf_igmp_record_type type,
                                           struct sf_igmp_message *message)
{
    if (datagram->body_size < older_size(datagram->source.family))
        return SF_IGMP_INVALID;
    message->record = (struct sf_igmp_record){version, type, .group = group_of(datagram)};
    message->records_left = 1;
    return SF_IGMP_REPORT;
}

static size_t record_size(const uint8_t *record, unsigned family)
{
    return RECORD_HEADER + (1 + sf_get16(record + 2)) * sf_igmp_address_size(family) +
           record[1] * sizeof(uint32_t);
}

bool sf_igmp_next_record(struct sf_igmp_message *message)
{
    if (--message->records_left == 0)
        return false;
    unsigned family = message->sender.family;
    const uint8_t *record = message->rest, *group = record + RECORD_HEADER;
    message->record = (struct sf_igmp_record){
        3, record[0], sf_address_from(family, group),
        .sources = {sf_get16(record + 2), group + sf_igmp_address_size(family)}};
    message->rest += record_size(record, family);
    return true;
}

static enum sf_igmp_kind read_report(const struct sf_datagram *datagram,
                                     struct sf_igmp_message *message)
{
    unsigned count = sf_get16(datagram->body + REPORT_HEADER - 2);
    size_t at = REPORT_HEADER;
    for (unsigned i = 0; i < count; i++) {
        if (at + RECORD_HEADER > datagram->body_size)
            return SF_IGMP_INVALID;
        at += record_size(datagram->body + at, datagram->source.family);
    }
    if (at > datagram->body_size)
        return SF_IGMP_INVALID;
    message->rest = datagram->body + REPORT_HEADER;
    message->records_left = count + 1;
    return sf_igmp_next_record(message) ? SF_IGMP_REPORT : SF_IGMP_OTHER;
}

static enum sf_igmp_kind read_igmp(const struct sf_datagram *datagram,
                                   struct sf_igmp_message *message)
{
    switch (datagram->body[0]) {
    case IGMP_MEMBERSHIP_QUERY:
        return read_query(datagram, &message->query);
    case IGMP_V1_MEMBERSHIP_REPORT:
        return read_older_report(datagram, 1, SF_IGMP_IS_EXCLUDE, message);
    case IGMP_V2_MEMBERSHIP_REPORT:
        return read_older_report(datagram, 2, SF_IGMP_IS_EXCLUDE, message);
    case IGMP_V2_LEAVE_GROUP:
        return read_older_report(datagram, 2, SF_IGMP_TO_INCLUDE, message);
    case IGMP_V3_MEMBERSHIP_REPORT:
        return read_report(datagram, message);
    default:
        return SF_IGMP_OTHER;
    }
}

static enum sf_igmp_kind read_mld(const struct sf_datagram *datagram,
                                  struct sf_igmp_message *message)
{
    /* A host that has no address yet reports from ::, only for switches: RFC 3810, 5.2.13. */
    if (datagram->body[0] != MLD_LISTENER_QUERY &&
        sf_address_equal(&datagram->source, &(struct sf_address){.family = SF_IPV6}))
        return SF_IGMP_OTHER;
    if (!sf_ipv6_is_link_local(datagram->source.bytes))
        return SF_IGMP_INVALID;
    switch (datagram->body[0]) {
    case MLD_LISTENER_QUERY:
        return read_query(datagram, &message->query);
    case MLD_LISTENER_REPORT:
        return read_older_report(datagram, 2, SF_IGMP_IS_EXCLUDE, message);
    case MLD_LISTENER_REDUCTION:
        return read_older_report(datagram, 2, SF_IGMP_TO_INCLUDE, message);
    case SF_MLD_V2_REPORT:
        return read_report(datagram, message);
    default:
        return SF_IGMP_OTHER;
    }
}

enum sf_igmp_kind sf_igmp_read(const struct sf_datagram *datagram, struct sf_igmp_message *message)
{
    bool is_igmp = datagram->source.family == SF_IPV4;
    if (datagram->protocol != (is_igmp ? IPPROTO_IGMP : IPPROTO_ICMPV6) ||
        !sf_icmp_is_whole(datagram))
        return SF_IGMP_INVALID;
    *message = (struct sf_igmp_message){.sender = datagram->source};
    enum sf_igmp_kind kind = (is_igmp ? read_igmp : read_mld)(datagram, message);
    return kind == SF_IGMP_OTHER || datagram->hops_left == 1 ? kind : SF_IGMP_INVALID;
}

unsigned sf_igmp_write_query(const struct sf_igmp_query *query, uint8_t *bytes)
{
    unsigned family = query->group.family, size = older_size(family);
    size_t width = sf_igmp_address_size(family);
    memset(bytes, 0, size);
    memcpy(bytes + size - width, query->group.bytes, width);
    if (family == SF_IPV6) {
        unsigned ms = query->max_response_ms;
        bytes[0] = MLD_LISTENER_QUERY;
        sf_put16(bytes + 4, query->version == 3 ? encode(ms, LONG_MANTISSA) : RTE_MIN(ms, 0xffffU));
    } else {
        unsigned units = RTE_MAX(query->max_response_ms / IGMP_RESPONSE_UNIT_MS, 1U);
        bytes[0] = IGMP_MEMBERSHIP_QUERY;
        if (query->version > 1)
            bytes[1] = query->version == 3 ? encode(units, SHORT_MANTISSA) : RTE_MIN(units, 0xffU);
    }
    if (query->version < 3)
        return size;

    uint8_t *trailer = bytes + size;
    unsigned interval = encode(query->interval_s, SHORT_MANTISSA);
    trailer[0] = (query->suppresses ? SUPPRESS_FLAG : 0) | query->robustness;
    trailer[1] =
        interval + (interval < 0xff && decode(interval, SHORT_MANTISSA) < query->interval_s);
    sf_put16(trailer + 2, query->sources.count);
    if (query->sources.count > 0)
        memcpy(trailer + QUERY_TRAILER, query->sources.bytes, query->sources.count * width);
    return size + QUERY_TRAILER + query->sources.count * width;
}
