/* The second stage: puts each column of packets through the rules. Bytes past a packet's end are
 * read with the rest, but a rule about its length always refuses it first. */
#ifndef SF_DATAPLANE_STAGES_CHECK_H
#define SF_DATAPLANE_STAGES_CHECK_H

#include "dataplane/stages/ipv4_rules.h"
#include "dataplane/stages/ipv6_rules.h"
#include "dataplane/stages/irregular.h"
#include "dataplane/stages/link_rules.h"

static inline void sf_end_checks(const struct sf_checks *checks, sf_lanes ipv4,
                                 struct sf_burst *burst, struct sf_metadata *meta, size_t start)
{
    sf_column_store(burst->outcomes + start, checks->reasons);
    sf_column_store(meta->readable + start, checks->readable);
    sf_column_store(meta->lengths + start,
                    sf_choose(checks->deferred, sf_all(SF_DEFERRED), checks->length));
    sf_column_store(meta->ttl_words + start,
                    sf_choose(ipv4, sf_decrement_ipv4_ttl(checks->ip[SF_IPV4_TTL_WORD]),
                              sf_decrement_hop_limit(checks->ip[SF_IPV6_TTL_WORD])));
    sf_column_store(meta->ttl_offsets + start,
                    sf_choose(ipv4, sf_all(4 * SF_IPV4_TTL_WORD), sf_all(4 * SF_IPV6_TTL_WORD)));
    sf_column_store(meta->destinations + start,
                    sf_swap_bytes(SF_FIELD(checks->ip, sf_ipv4, destination)));
    meta->ipv4 |= sf_packets_in(checks->open & ipv4, start);
    meta->ipv6 |= sf_packets_in(checks->open & ~ipv4, start);
}

static inline void sf_check(const struct sf_forwarding *forwarding, struct sf_burst *burst,
                            struct sf_metadata *meta)
{
    const bool is_replay = burst->is_replay;
    meta->ipv4 = meta->ipv6 = meta->irregular = 0;
    for (size_t start = 0; start < burst->count; start += SF_LANES) {
        struct sf_checks checks = sf_begin_checks(burst, meta, start);
        struct sf_link_header link = sf_read_link(&checks, burst, meta, start);
        sf_find_irregular(&checks, meta, start);
        if (!is_replay)
            sf_column_store(burst->ingress + start,
                            sf_check_arrival(&checks, forwarding, burst->device, link));
        sf_check_type(&checks);

        sf_lanes ipv4 = sf_is(checks.type, SF_TYPE_IPV4);
        if (sf_checks_have(&checks, ipv4))
            sf_check_ipv4(&checks, ipv4, burst->repair_checksums);
        if (sf_checks_have(&checks, ~ipv4))
            sf_check_ipv6(&checks, ~ipv4, is_replay);
        sf_end_checks(&checks, ipv4, burst, meta, start);
    }
}

#endif
