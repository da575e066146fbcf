/* The rules of IPv6. A router need not read extension headers (RFC 8200, 4). */
#ifndef SF_DATAPLANE_STAGES_IPV6_RULES_H
#define SF_DATAPLANE_STAGES_IPV6_RULES_H

#include "dataplane/stages/checks.h"

#define SF_IPV6_TTL_WORD SF_WORD_OF(sf_ipv6, hop_limit)

/* RFC 4291, 2.4: every special address starts with fe, ff or 00, which adding 2 makes 0, 1 or 2. */
static inline sf_lanes sf_may_be_special(sf_column address_start)
{
    return sf_under(sf_first_byte(address_start + 2), 3);
}

/* RFC 4291, 2.7: ff00::/8. */
static inline sf_lanes sf_is_multicast(struct sf_columns address)
{
    return sf_is(sf_first_byte(address.words[0]), 0xff);
}

/* RFC 4291, 2.4: fe80::/10. */
static inline sf_lanes sf_is_link_local(struct sf_columns address)
{
    return sf_is(address.words[0] & RTE_BE32(0xffc00000), RTE_BE32(0xfe800000));
}

/* RFC 4291, 2.5.2, 2.5.3 and 2.5.5.2: the addresses ::, ::1 and ::ffff:0:0/96. */
static inline sf_lanes sf_stays_in_its_host(struct sf_columns address)
{
    sf_column network = address.words[0] | address.words[1];
    sf_column host_high = address.words[2], host_low = address.words[3];
    sf_lanes ipv4_mapped = sf_is(host_high, RTE_BE32(0xffff));
    sf_lanes unspecified_or_loopback = sf_is(host_high | (host_low & ~RTE_BE32(1)), 0);
    return sf_is(network, 0) & (ipv4_mapped | unspecified_or_loopback);
}

static inline void sf_check_ipv6_addresses(struct sf_checks *checks, sf_lanes ipv6, bool is_replay)
{
    struct sf_columns source = sf_read_columns(checks->headers, offsetof(struct sf_ipv6, source));
    struct sf_columns destination =
        sf_read_columns(checks->headers, offsetof(struct sf_ipv6, destination));
    sf_reject(checks, ipv6 & sf_is_multicast(destination), SF_REASON_IP_MULTICAST);
    sf_reject(checks, ipv6 & (sf_is_multicast(source) | sf_stays_in_its_host(source)),
              SF_REASON_MARTIAN_SOURCE);
    sf_reject(checks, ipv6 & sf_stays_in_its_host(destination), SF_REASON_MARTIAN_DESTINATION);

    /* RFC 4291, 2.5.6: a link-local address never leaves its link, but may talk to this router. */
    sf_reject(checks, ipv6 & sf_is_link_local(destination),
              is_replay ? SF_REASON_LINK_LOCAL_DESTINATION : SF_REASON_LOCAL);
    sf_defer(checks, ipv6 & sf_is_link_local(source), SF_REASON_LINK_LOCAL_SOURCE);
}

/* RFC 8200, 3. */
static inline void sf_check_ipv6(struct sf_checks *checks, sf_lanes ipv6, bool is_replay)
{
    const uint32_t size = sizeof(struct sf_ipv6);
    const sf_column *ip = checks->ip;
    sf_column total_length = SF_FIELD_BE16(ip, sf_ipv6, payload_length) + size;
    sf_reject(checks, ipv6 & sf_under(checks->readable, size), SF_REASON_TRUNCATED_HEADER);
    sf_reject(checks, ipv6 & ~sf_has_version(ip, 6), SF_REASON_BAD_VERSION);
    sf_reject(checks, ipv6 & sf_less(checks->length, total_length), SF_REASON_TRUNCATED_PAYLOAD);
    sf_lanes special = sf_may_be_special(SF_FIELD(ip, sf_ipv6, source)) |
                       sf_may_be_special(SF_FIELD(ip, sf_ipv6, destination));
    if (unlikely(sf_checks_have(checks, ipv6 & special)))
        sf_check_ipv6_addresses(checks, ipv6, is_replay);
    sf_defer(checks, ipv6 & sf_under(SF_FIELD(ip, sf_ipv6, hop_limit), 2), SF_REASON_TTL_EXPIRED);
}

/* The hop limit is the word's last byte. */
static inline sf_column sf_decrement_hop_limit(sf_column word)
{
    return word - (1 << 24);
}

#endif
