/* The rules of IPv4. Bare numbers in brackets are the tests of RFC 1812, 5.2.2. */
#ifndef SF_DATAPLANE_STAGES_IPV4_RULES_H
#define SF_DATAPLANE_STAGES_IPV4_RULES_H

#include "dataplane/ipv4.h"
#include "dataplane/stages/checks.h"

#define SF_IPV4_AGED_WORD (offsetof(struct sf_ipv4, ttl) / 4)

static inline sf_column sf_fold(sf_column words)
{
    return (words & 0xffff) + (words >> 16);
}

/* Adds the options of these lanes to their checksums. Returns the lanes whose are malformed. */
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

static inline void sf_check_ipv4_checksum(struct sf_checks *checks, sf_lanes ipv4, sf_column sum,
                                          bool repair)
{
    for (size_t i = 0; i < sizeof(struct sf_ipv4) / 4; i++)
        sum += sf_fold(checks->words[i]);
    sf_lanes wrong = ipv4 & ~sf_is(sf_fold(sum), 0xffff);
    if (likely(!sf_checks_have(checks, wrong)))
        return;
    if (!repair) {
        sf_refuse(checks, wrong, sf_drop(SF_BAD_CHECKSUM));
        return;
    }
    SF_FOR_EACH_BIT(lane, sf_bits_of(checks->open & wrong))
        sf_ipv4_seal(checks->headers[lane]);
    checks->words[SF_IPV4_AGED_WORD] = sf_read_columns(checks->headers, 0).words[SF_IPV4_AGED_WORD];
}

/* RFC 1812, 5.3.7: networks 0 and 127, multicast and reserved. */
static inline sf_lanes sf_is_unroutable(sf_column addresses)
{
    sf_column network = addresses & 0xff;
    return sf_is(network, 0) | sf_is(network, 127) | sf_over(network, 223);
}

static inline void sf_check_ipv4_addresses(struct sf_checks *checks, sf_lanes ipv4)
{
    sf_column source = checks->words[3], destination = checks->words[4];
    sf_lanes unroutable = ipv4 & (sf_is_unroutable(source) | sf_is_unroutable(destination));
    if (likely(!sf_checks_have(checks, unroutable)))
        return;
    /* RFC 1812, 5.3.5.1. */
    sf_lanes to_many = sf_is(destination & 0xf0, 0xe0) | sf_is(destination, UINT32_MAX);
    sf_refuse(checks, ipv4 & to_many, sf_refer(SF_MULTICAST, SF_ERRAND_MULTICAST));
    sf_refuse(checks, unroutable, sf_drop(SF_MARTIAN));
}

static inline void sf_check_ipv4(struct sf_checks *checks, sf_lanes ipv4, bool repair_checksums)
{
    const uint32_t least = sizeof(struct sf_ipv4);
    sf_column first = checks->words[0], header_size = (first & 0xf) * 4;
    sf_column length = sf_last_number(first), options_sum = sf_all(0);
    sf_lanes bad_options = sf_first_lanes(0);

    sf_refuse(checks, ipv4 & sf_under(checks->readable, least), sf_drop(SF_TRUNCATED)); /* (1) */
    sf_refuse(checks, ipv4 & sf_less(length, header_size), sf_drop(SF_BAD_HEADER));     /* (5) */
    if (unlikely(sf_checks_have(checks, ipv4 & ~sf_is(first & 0xff, SF_IPV4_PLAIN)))) {
        sf_refuse(checks, ipv4 & ~sf_is(first & 0xf0, 0x40), sf_drop(SF_BAD_HEADER));   /* (3) */
        sf_refuse(checks, ipv4 & sf_under(header_size, least), sf_drop(SF_BAD_HEADER)); /* (4) */
        sf_refuse(checks, ipv4 & sf_less(checks->readable, header_size), sf_drop(SF_TRUNCATED));
        bad_options = sf_read_options(
            checks->headers, checks->open & ipv4 & sf_over(header_size, least), &options_sum);
    }
    sf_check_ipv4_checksum(checks, ipv4, options_sum, repair_checksums); /* (2) */
    sf_refuse(checks, ipv4 & sf_less(checks->length, length), sf_drop(SF_TRUNCATED));
    sf_refuse(checks, bad_options, sf_drop(SF_BAD_HEADER));
    sf_check_ipv4_addresses(checks, ipv4);

    /* RFC 1812, 5.3.1. */
    sf_hold_back(checks, ipv4 & sf_is(checks->words[SF_IPV4_AGED_WORD] & 0xfe, 0),
                 sf_refer(SF_TTL_EXPIRED, SF_ERRAND_TIME_EXCEEDED));
}

/* Lowers the TTL, in the word's first byte. By RFC 1624, equation 4, the checksum in its last two
 * rises by one as a little-endian number, and by two where that would pass or reach 0xffff. */
static inline sf_column sf_age_ipv4(sf_column word)
{
    return word - 1 + sf_choose(sf_is(word >> 17, 0x7fff), sf_all(2 << 16), sf_all(1 << 16));
}

#endif
