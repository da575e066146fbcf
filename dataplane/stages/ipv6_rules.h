/* The rules of IPv6. A router need not read extension headers (RFC 8200, 4). */
#ifndef SF_DATAPLANE_STAGES_IPV6_RULES_H
#define SF_DATAPLANE_STAGES_IPV6_RULES_H

#include "dataplane/stages/checks.h"

#define SF_IPV6_AGED_WORD (offsetof(struct sf_ipv6, hop_limit) / 4)

/* Every special address starts with 00, fe or ff (RFC 4291, 2.4). */
static inline sf_lanes sf_may_be_special(sf_column first_word)
{
    return sf_under((first_word + 2) & 0xff, 3);
}

static inline sf_lanes sf_is_multicast(struct sf_columns address)
{
    return sf_is(address.words[0] & 0xff, 0xff);
}

static inline sf_lanes sf_is_link_local(struct sf_columns address)
{
    return sf_is(sf_swap_bytes(address.words[0]) >> 22, 0xfe80 >> 6);
}

/* Unspecified, loopback or IPv4-mapped: RFC 4291, 2.5.2, 2.5.3 and 2.5.5.2. */
static inline sf_lanes sf_stays_in_its_host(struct sf_columns address)
{
    const sf_column *words = address.words;
    return sf_is(words[0] | words[1], 0) &
           (sf_is(words[2], RTE_BE32(0xffff)) | sf_is(words[2] | (words[3] & ~RTE_BE32(1)), 0));
}

static inline void sf_check_ipv6_addresses(struct sf_checks *checks, sf_lanes ipv6, bool live)
{
    struct sf_columns source = sf_read_columns(checks->headers, offsetof(struct sf_ipv6, source));
    struct sf_columns destination =
        sf_read_columns(checks->headers, offsetof(struct sf_ipv6, destination));
    sf_refuse(checks, ipv6 & sf_is_multicast(destination),
              sf_refer(SF_MULTICAST, SF_ERRAND_MULTICAST));
    sf_refuse(checks,
              ipv6 & (sf_is_multicast(source) | sf_stays_in_its_host(source) |
                      sf_stays_in_its_host(destination)),
              sf_drop(SF_MARTIAN));

    /* RFC 4291, 2.5.6: a link-local address never leaves its link, but may talk to this router. */
    sf_refuse(checks, ipv6 & sf_is_link_local(destination),
              live ? sf_refer(SF_LOCAL, SF_ERRAND_LOCAL) : sf_drop(SF_MARTIAN));
    sf_hold_back(checks, ipv6 & sf_is_link_local(source), sf_drop(SF_MARTIAN));
}

static inline void sf_check_ipv6(struct sf_checks *checks, sf_lanes ipv6, bool live)
{
    const uint32_t size = sizeof(struct sf_ipv6);
    const sf_column *words = checks->words;
    sf_refuse(checks, ipv6 & sf_under(checks->readable, size), sf_drop(SF_TRUNCATED));
    sf_refuse(checks, ipv6 & ~sf_is(words[0] & 0xf0, 0x60), sf_drop(SF_BAD_HEADER));
    sf_refuse(checks, ipv6 & sf_less(checks->length, sf_first_number(words[1]) + size),
              sf_drop(SF_TRUNCATED));
    if (unlikely(sf_checks_have(
            checks, ipv6 & (sf_may_be_special(words[2]) | sf_may_be_special(words[6])))))
        sf_check_ipv6_addresses(checks, ipv6, live);

    /* RFC 8200, 3. */
    sf_hold_back(checks, ipv6 & sf_is(words[SF_IPV6_AGED_WORD] >> 25, 0),
                 sf_refer(SF_TTL_EXPIRED, SF_ERRAND_TIME_EXCEEDED));
}

/* Lowers the hop limit, in the word's last byte. */
static inline sf_column sf_age_ipv6(sf_column word)
{
    return word - (1 << 24);
}

#endif
