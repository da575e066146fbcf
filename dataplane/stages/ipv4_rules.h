/* The rules of IPv4. The numbered tests are those of RFC 1812, 5.2.2. */
#ifndef SF_DATAPLANE_STAGES_IPV4_RULES_H
#define SF_DATAPLANE_STAGES_IPV4_RULES_H

#include <netinet/in.h>

#include "dataplane/ipv4.h"
#include "dataplane/stages/checks.h"

#define SF_IPV4_TTL_WORD SF_WORD_OF(sf_ipv4, ttl)

static inline sf_column sf_fold(sf_column words)
{
    return (words & 0xffff) + (words >> 16);
}

/* Adds the options of these lanes to their checksums. Returns the lanes with bad options. */
static inline sf_lanes sf_read_options(void *const *headers, sf_lanes lanes, sf_column *sum)
{
    uint32_t sums[SF_LANES] = {0}, malformed[SF_LANES] = {0};
    SF_FOR_EACH_BIT(lane, sf_bits_of(lanes)) {
        sums[lane] = sf_ipv4_options_sum(headers[lane]);
        malformed[lane] = !sf_ipv4_options_are_well_formed(headers[lane]);
    }
    *sum += sf_column_load(sums);
    return sf_is(sf_column_load(malformed), 1);
}

/* RFC 1071: the words of a good header, its checksum among them, sum to all ones. */
static inline void sf_check_ipv4_checksum(struct sf_checks *checks, sf_lanes ipv4, sf_column sum,
                                          bool repair)
{
    for (size_t i = 0; i < sizeof(struct sf_ipv4) / 4; i++)
        sum += sf_fold(checks->ip[i]);
    sf_lanes wrong = ipv4 & ~sf_is(sf_fold(sum), 0xffff);
    if (likely(!sf_checks_have(checks, wrong)))
        return;
    if (!repair) {
        sf_reject(checks, wrong, SF_REASON_BAD_CHECKSUM);
        return;
    }
    SF_FOR_EACH_BIT(lane, sf_bits_of(checks->open & wrong))
        sf_ipv4_seal(checks->headers[lane]);
    checks->ip[SF_IPV4_TTL_WORD] = sf_read_columns(checks->headers, 0).words[SF_IPV4_TTL_WORD];
}

/* RFC 1812, 5.3.7: networks 0 and 127, multicast and reserved. */
static inline sf_lanes sf_is_martian(sf_column address)
{
    sf_column network = sf_first_byte(address);
    /* Adding 32 brings 224 to 255 round to stand just before 0. */
    return sf_under(sf_first_byte(address + 32), 33) | sf_is(network, IN_LOOPBACKNET);
}

/* RFC 3927, 2.1: 169.254.0.0/16. */
static inline sf_lanes sf_is_ipv4_link_local(sf_column address)
{
    return sf_is(address & RTE_BE32(0xffff0000), RTE_BE32(0xa9fe0000));
}

/* RFC 1112, 4: 224.0.0.0/4. RFC 1812, 5.3.5.1: the limited broadcast address. */
static inline sf_lanes sf_is_multicast_or_broadcast(sf_column address)
{
    sf_column network = sf_first_byte(address);
    return (sf_over(network, 223) & sf_under(network, 240)) | sf_is(address, INADDR_BROADCAST);
}

static inline void sf_check_ipv4_addresses(struct sf_checks *checks, sf_lanes ipv4)
{
    sf_column source = SF_FIELD(checks->ip, sf_ipv4, source);
    sf_column destination = SF_FIELD(checks->ip, sf_ipv4, destination);
    sf_lanes special = sf_is_martian(source) | sf_is_martian(destination) |
                       sf_is_ipv4_link_local(source) | sf_is_ipv4_link_local(destination);
    if (likely(!sf_checks_have(checks, ipv4 & special)))
        return;
    sf_reject(checks, ipv4 & sf_is_multicast_or_broadcast(destination), SF_REASON_IP_MULTICAST);
    sf_reject(checks, ipv4 & sf_is_martian(source), SF_REASON_MARTIAN_SOURCE);
    sf_reject(checks, ipv4 & sf_is_martian(destination), SF_REASON_MARTIAN_DESTINATION);

    /* RFC 3927, 2.7: a link-local address never leaves its link, but may talk to this router. */
    sf_defer(checks, ipv4 & sf_is_ipv4_link_local(source), SF_REASON_LINK_LOCAL_SOURCE);
    sf_defer(checks, ipv4 & sf_is_ipv4_link_local(destination), SF_REASON_LINK_LOCAL_DESTINATION);
}

static inline void sf_check_ipv4(struct sf_checks *checks, sf_lanes ipv4, bool repair_checksums)
{
    const uint32_t least = sizeof(struct sf_ipv4);
    sf_column header_size = sf_ipv4_header_sizes(checks->ip), options_sum = sf_all(0);
    sf_column total_length = SF_FIELD_BE16(checks->ip, sf_ipv4, total_length);
    sf_lanes bad_options = sf_first_lanes(0);

    /* Test 1: the frame holds the shortest header. */
    sf_reject(checks, ipv4 & sf_under(checks->readable, least), SF_REASON_TRUNCATED_HEADER);
    sf_lanes unusual = ~sf_is_ipv4_without_options(checks->ip) | sf_less(total_length, header_size);
    if (unlikely(sf_checks_have(checks, ipv4 & unusual))) {
        /* Tests 3, 4 and 5. */
        sf_reject(checks, ipv4 & ~sf_has_version(checks->ip, 4), SF_REASON_BAD_VERSION);
        sf_reject(checks, ipv4 & sf_under(header_size, least), SF_REASON_BAD_HEADER_LENGTH);
        sf_reject(checks, ipv4 & sf_less(total_length, header_size), SF_REASON_BAD_TOTAL_LENGTH);
        sf_reject(checks, ipv4 & sf_less(checks->readable, header_size),
                  SF_REASON_TRUNCATED_HEADER);
        bad_options = sf_read_options(
            checks->headers, checks->open & ipv4 & sf_over(header_size, least), &options_sum);
    }
    /* Test 2, and then that the frame is as long as the header says. */
    sf_check_ipv4_checksum(checks, ipv4, options_sum, repair_checksums);
    sf_reject(checks, ipv4 & sf_less(checks->length, total_length), SF_REASON_TRUNCATED_PAYLOAD);
    sf_reject(checks, bad_options, SF_REASON_BAD_OPTIONS);
    sf_check_ipv4_addresses(checks, ipv4);

    /* RFC 1812, 5.3.1. */
    sf_defer(checks, ipv4 & sf_under(SF_FIELD(checks->ip, sf_ipv4, ttl), 2), SF_REASON_TTL_EXPIRED);
}

/* The TTL is the word's first byte. By RFC 1624, equation 4, the checksum in its last two
 * rises by one as a little-endian number, and by two where that would pass or reach 0xffff. */
static inline sf_column sf_decrement_ipv4_ttl(sf_column word)
{
    return word - 1 + sf_choose(sf_is(word >> 17, 0x7fff), sf_all(2 << 16), sf_all(1 << 16));
}

#endif
